"""Files that look like a known tool's and mean something else, and columns that are left over."""

import json
import logging
from pathlib import Path

import numpy as np
import pytest
from support.agents import at, play_file
from support.commands import command
from support.files import read_log, write
from support.recordings import table

import mien
from mien.face.arkit import SHAPES
from mien.formats.recordings.detect import open_recording, read_recording
from mien.formats.recordings.recording import Hints

CASES = Path(__file__).with_name("cases")


def mirrored(name):
    command("run", "mirror", "--input", CASES / name, "--out", "o.jsonl")
    return read_log("o.jsonl")


def recorded(data):
    return read_recording(open_recording(write("face.txt", data)), Hints())


def test_pyfeat_2_has_its_roll_reversed_and_a_gaze():
    frame = mirrored("pyfeat2-roll.csv")[40]
    assert frame["head"]["roll"] == pytest.approx(0.2)
    assert frame["gaze"]["yaw"] == pytest.approx(0.3, abs=0.01)
    assert np.hypot(*frame["gaze"].values()) == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize(
    ("more", "cells", "roll"),
    [("happiness", "1", 0.2), ("gaze_yaw,gaze_pitch,gaze_angle", ",,", -0.2)],
)
def test_without_landmarks_pyfeats_columns_tell_its_version(more, cells, roll):
    face = recorded(table(f"FaceRectX,Pitch,Roll,Yaw,{more},AU12", f"9,0,0.2,0,{cells},0.5"))
    assert face.head.whole()[:, 2] == pytest.approx(roll)
    assert face.gaze is None


@pytest.mark.parametrize("sign", [1, -1])
def test_landmarks_settle_the_pitch_of_pyfeat_2(sign):
    up = np.linspace(-0.2, 0.2, 9)
    rows = [f"9,{sign * a},0,0,0,100,200,300,200,200,{230 - 140 * a},0.5" for a in up]
    header = "FaceRectX,Pitch,Roll,Yaw,gaze_angle,x_0,y_0,x_16,y_16,x_30,y_30,AU12"
    assert recorded("\n".join([header, *rows])).head.whole()[:, 1] == pytest.approx(up)


def test_librefaces_milliseconds_may_be_seconds_and_it_has_a_gaze():
    frames = mirrored("libreface-60fps.csv")
    assert frames[-1]["t"] == pytest.approx(2.4, abs=0.1)
    assert frames[60]["gaze"]["yaw"] == pytest.approx(np.radians(20), abs=1e-3)
    assert recorded(table("frame_time_in_ms,au_12_intensity", "{ms},{v}")).t[1] == 0.04


def test_face_landmark_links_irises_are_not_angles():
    assert mirrored("landmark-link.csv")[60]["gaze"] == pytest.approx({"yaw": -0.011})
    text = (CASES / "landmark-link.csv").read_text()
    face = recorded(text.replace("0,0,0,0.41,0.44,0,0.41", "0.1,0.2,0.3,0.41,0.44,0,0.41"))
    assert face.head.whole()[0] == pytest.approx([0.2, 0.1, -0.3])
    assert face.t == pytest.approx(np.arange(60) / 30)
    assert recorded(text.replace(",51,", ",51.0,")).gaze.whole()[0] == pytest.approx([-0.011, 0])


def test_live_links_header_may_have_spaces():
    frames = mirrored("livelink-spaced-header.csv")
    assert frames == mirrored("livelink-ok.csv")
    assert frames[15]["head"]["yaw"] > 0.3
    assert frames[15]["gaze"]["yaw"] < -0.15


def test_azures_animation_plays_at_60_a_second(caplog):
    frames = mirrored("azure-animation.json")
    assert "WARNING" not in caplog.text
    assert [frames[n]["au"]["AU12L"] for n in (29, 30)] == pytest.approx([0.1, 0.2])
    assert recorded((CASES / "azure-animation.json").read_text()).t == pytest.approx(
        np.arange(60) / 60
    )


@pytest.mark.parametrize(
    "saved",
    [
        json.dumps,
        lambda parts: json.dumps(json.loads(json.dumps(parts), parse_int=float)),
        lambda parts: json.dumps(json.loads(json.dumps(parts), parse_int=str, parse_float=str)),
        lambda parts: json.dumps({"events": parts}, indent=1),
        lambda parts: "\n".join(map(json.dumps, parts)),
        lambda parts: json.dumps(
            [{"animation": ""}, *({"animation": json.dumps(p)} for p in parts)]
        ),
    ],
)
def test_azures_events_are_read_however_they_were_saved(saved):
    def part(first, place):  # its table counts from 1
        return {
            "FrameIndex": first,
            "BlendShapes": [[0.5 * (n == place - 1) for n in range(55)]] * 30,
        }

    frames = play_file("detector", write("a.json", saved([part(0, 18), part(30, 25)])), 60)
    for t, shape in ((0.4, "jawOpen"), (0.5, "mouthSmileRight")):
        weights = at(frames, t).arkit()
        assert {name for name in SHAPES if weights[name] > 0.4} == {shape}


def test_shapes_without_names_are_not_guessed():
    with pytest.raises(mien.MienError, match="frame 1: Azure's BlendShapes have 55 numbers"):
        recorded(json.dumps({"FrameIndex": 0, "BlendShapes": [[0.1] * 52]}))


@pytest.mark.parametrize(("stamp", "line"), [("Total", 4), ("", 4), ("s", 2)])
def test_a_row_of_totals_or_units_in_openface_3s_table_is_named(stamp, line):
    lines = ["timestamp\tface_id\tgaze_yaw\tgaze_pitch\taction_units"]
    lines += ["2025-06-12 10:00:00\t0\t0.1\t0.2\t[0, 0, 0, 0, 0, 0.5, 0, 0]"] * 2
    lines.insert(line - 1, f"{stamp}\t\t0.2\t0.4\t")
    with pytest.raises(mien.MienError, match=f"line {line}: timestamp: .* is not a time"):
        recorded("\n".join(lines))


def test_openface_3_is_read():
    frame = max(mirrored("openface3.tsv"), key=lambda frame: frame["au"].get("AU12L", 0))
    assert {name[:4] for name in frame["au"]} == {"AU06", "AU12", "AU25"}
    # As its process_video writes: a batch of one in the cell, and empty cells for no face.
    face = recorded(
        "timestamp,video_path,frame_index,face_id,face_detection,landmarks,emotion,gaze_yaw,"
        "gaze_pitch,action_units\n"
        '2025-06-12 10:00:00,a.mp4,0,0.0,"[1, 2]","[[1, 2]]",1.0,0.1,0.2,'
        '"[[0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 8e-01]]"\n'
        "2025-06-12 10:00:09,a.mp4,1,,,,,,,\n"
        '2025-06-12 10:00:19,a.mp4,2,0.0,"[1, 2]","[[1, 2]]",1.0,0,0,"[[0, 0, 0, 0, 0, 0, 0, 0]]"\n'
    )
    assert face.units == ("au01", "au02", "au04", "au06", "au09", "au12", "au25", "au26")
    assert face.au.whole()[0] == pytest.approx(np.arange(1, 9) / 10)
    assert face.gaze.whole()[0] == pytest.approx([-0.1, 0.2])
    assert face.tracked.tolist() == [True, False, True]
    assert face.t == pytest.approx([0, 1 / 30, 2 / 30])


@pytest.mark.parametrize(
    ("used", "unused"),
    [
        ("t,AU12,speaker,rolling_mean,purpose,eye_lmk_x_0", "au99,pose_yaw,gaze_x,headpitch"),
        ("t,AU12_r,AU12_c,gaze_angle_x,gaze_angle_y,gaze_0_x", "pose_rx,pose_ry"),
        ("t,jawOpen,eyeBlinkLeft,nose_x", "mouthsmilelft,head_rotation_x,lefteyeyaw"),
        ("t,smile,browFurrow,joy", "yaw,pitch"),
        ("frame,au_12,au_12_intensity", "gaze_yaw"),
    ],
)
def test_columns_like_a_unit_a_pose_or_a_gaze_that_are_not_used_are_named_once(
    used, unused, caplog
):
    caplog.set_level(logging.INFO)
    header = f"{used},{unused}"
    recorded(table(header, "{n}" + ",{v}" * header.count(",")))
    said = [
        (r.levelname, r.getMessage()) for r in caplog.records if "not reading" in r.getMessage()
    ]
    assert said == [("WARNING", f"face.txt: not reading the columns {unused.replace(',', ', ')}")]


def test_so_are_such_keys_in_json(caplog):
    recorded(json.dumps([{"t": n, "shapes": {"jawOpen": 1}, "head_pose": [0]} for n in range(2)]))
    assert caplog.text.count("not reading the columns head_pose") == 1
