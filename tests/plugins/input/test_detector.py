import csv
import logging
from itertools import pairwise

import numpy as np
import pytest
from support.agents import at, play_file
from support.files import write

import mien


@pytest.fixture(autouse=True)
def notices(caplog):
    caplog.set_level(logging.INFO, "mien")


def table(count=50, **columns):
    """A detector's table. A column is a constant or a function of the row's number."""
    rows = [[c(i) if callable(c) else c for c in columns.values()] for i in range(count)]
    return "".join(", ".join(map(str, row)) + "\n" for row in [list(columns), *rows])


def openface(count=50, **columns):
    usual = {"frame": lambda i: i + 1, "timestamp": lambda i: round(i * 0.04, 3)}
    return table(count, **usual | {"confidence": 0.98, "success": 1, "AU12_r": 4} | columns)


def pyfeat(count=30, **columns):
    box = {"FaceRectX": 100, "FaceRectY": 80, "FaceRectWidth": 200, "FaceRectHeight": 250}
    return table(count, **box | {"AU12": 0.8, "frame": lambda i: i} | columns)


def mirrored(text, **options):
    return play_file("detector", write("face.csv", text), **options)


def smile(frames, t):
    return at(frames, t).au["AU12L"]


def test_openface_signs_become_ours():
    pose = {"pose_Rx": 0.1, "pose_Ry": 0.2, "pose_Rz": 0.3}
    frame = at(mirrored(openface(**pose)), 1)
    assert frame.au == pytest.approx({"AU12L": 0.8, "AU12R": 0.8})
    assert frame.head == pytest.approx({"yaw": -0.2, "pitch": -0.1, "roll": 0.3})


def test_gaze_is_made_relative_to_the_head():
    # The head turns to its right and down while the eyes stay on the camera.
    pose = {"pose_Rx": 0.1, "pose_Ry": 0.2, "pose_Rz": 0}
    frame = at(mirrored(openface(**pose, gaze_angle_x=0, gaze_angle_y=0)), 1)
    assert frame.gaze == pytest.approx({"yaw": 0.2, "pitch": 0.1})


def test_openface_1_has_its_gaze_in_vectors():
    eyes = {f"gaze_{e}_{a}": v for e in "01" for a, v in zip("xyz", (0.2, 0.1, -1), strict=True)}
    frame = at(mirrored(openface(**eyes)), 1)
    assert frame.gaze == pytest.approx({"yaw": np.arctan(0.2), "pitch": -np.arctan(0.1)})


@pytest.mark.parametrize(("factor", "said"), [(1, "degrees"), (np.pi / 180, "radians")])
def test_pyfeat_signs_and_units_become_ours(factor, said, caplog):
    pose = {"Pitch": 5 * factor, "Roll": 10 * factor, "Yaw": 20 * factor}
    frame = at(mirrored(pyfeat(**pose, AU07=1, AU43=0.1)), 0.5)
    assert np.degrees(list(frame.head.values())) == pytest.approx([-20, 5, 10])
    assert (frame.au["AU12L"], frame.au["AU43R"], frame.au["AU07L"]) == (0.8, 0.1, 0.4)
    assert f"angles as {said}" in caplog.text


@pytest.mark.parametrize(
    ("columns", "options", "level", "said"),
    [
        ({"AU12_r": 2.5}, {}, 0.5, "0-5 scale"),
        ({"AU12_r": 0.5}, {}, 0.5, "0-1 scale"),
        ({"AU12_r": 0.502, "AU12_c": 1}, {}, 0.502, "0-1 scale"),
        ({"AU12_r": 0.5, "AU12_c": 0}, {}, 0.1, "0-5 scale"),  # a calm face, straight from OpenFace
        ({"AU12_r": 0.123455, "AU12_c": 0}, {}, 0.024691, "0-5 scale"),  # the same from 1.x
        ({"AU12_r": 0.5}, {"scale": 5}, 0.1, ""),
        ({"AU12_r": 50}, {"scale": 100}, 0.5, ""),
        ({"AU12_r": 2}, {"scale": "0-1"}, 1, "cut off at scale = 1"),
    ],
)
def test_the_scale_is_found_and_said_or_given(columns, options, level, said, caplog):
    assert smile(mirrored(openface(**columns), **options), 1) == pytest.approx(level)
    assert said in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        openface(75, success=lambda i: int(not 20 <= i < 50), AU12_r=lambda i: 4 + (20 <= i < 50)),
        openface(75, confidence=lambda i: 0.1 if 20 <= i < 50 else 0.9),
        openface(75, AU12_r=lambda i: "" if 20 <= i < 50 else 4, AU12_c=1),
        openface(45, timestamp=lambda i: (i + 30 * (i >= 20)) * 0.04),
    ],
    ids=["failed rows", "low confidence", "empty rows", "missing rows"],
)
def test_a_lost_face_eases_to_neutral_and_back(text):
    frames = mirrored(text)
    assert [smile(frames, t) for t in (0.7, 1.3, 1.9, 2.3)] == pytest.approx([0.8, 0, 0, 0.8])
    levels = [frame.au["AU12L"] for frame in frames]
    assert max(levels) == pytest.approx(0.8)
    assert max(abs(now - before) for before, now in pairwise(levels)) < 0.15
    assert levels[-1] == pytest.approx(0)


def test_one_of_several_faces_is_followed(caplog):
    text = openface(
        100,
        face_id=lambda i: i % 2,
        timestamp=lambda i: i // 2 * 0.04,
        success=lambda i: int(i != 0),
        AU12_r=lambda i: 1 + i % 2,
    )
    assert smile(mirrored(text), 1) == pytest.approx(0.4)
    assert "2 faces (0, 1); following face 1" in caplog.text
    assert smile(mirrored(text, face=0), 1) == pytest.approx(0.2)
    with pytest.raises(mien.MienError, match="no face 2"):
        mirrored(text, face=2)


def test_pyfeat_faces_are_told_apart_by_place_though_their_order_changes():
    def is_second(i):
        return i % 4 in (1, 2)

    text = pyfeat(
        60,
        frame=lambda i: i // 2,
        FaceRectX=lambda i: 100 + i + 400 * is_second(i),
        AU12=lambda i: 0.1 if is_second(i) else 0.9,
    )
    assert {round(f.au["AU12L"], 6) for f in mirrored(text) if f.t < 0.9} == {0.9}


@pytest.mark.parametrize("tail", ["51, 2.0, 0.9", "51, 2.0, 0.9,,", "51, 2.0, 0.9, 1, 2.1e-"])
def test_a_cut_off_last_row_is_left_out(tail, caplog):
    assert mirrored(openface() + tail) == mirrored(openface())
    assert "line 52: the last row is cut off" in caplog.text


@pytest.mark.parametrize(
    ("columns", "options", "end", "said"),
    [
        ({}, {}, 2, "no time column, so 30 frames a second"),
        ({}, {"fps": 20}, 3, ""),
        ({"frame": lambda i: 2 * i}, {}, 4, "no time column"),
        ({"frame": lambda i: 5 * i, "approx_time": lambda i: f"00:{i // 5:02}"}, {}, 12, "approx"),
        ({"frame": 0}, {}, 2, "no time column"),
        ({"timestamp": lambda i: i / 1000}, {}, 2, "which no camera does"),
        ({"timestamp": lambda i: 1.7e9 + i / 10}, {}, 6, ""),
    ],
)
def test_time_is_found_or_assumed(columns, options, end, said, caplog):
    frames = mirrored(table(60, AU12_r=4, **columns), **options)
    assert frames[-1].t == pytest.approx(end + 0.4, abs=0.03, rel=0.01)
    assert said in caplog.text


def test_jitter_is_filtered_and_a_blink_passes():
    noise = np.random.default_rng(0).normal(0, 0.1, 100)
    text = openface(100, AU12_r=lambda i: 2 + noise[i], AU45_r=lambda i: 5 * (50 <= i < 53))

    def jitter(frames):
        return np.diff([frame.au["AU12L"] for frame in frames[:190]]).std()

    smooth = mirrored(text)
    assert jitter(smooth) < jitter(mirrored(text, smooth=False)) / 2
    assert at(smooth, 2.04).au["AU45L"] > 0.95
    assert at(smooth, 2.2).au["AU45L"] < 0.05


@pytest.mark.parametrize("calibrate", [True, 0.5])
def test_calibration_takes_out_the_resting_face(calibrate):
    pose = {"pose_Rx": 0.3, "pose_Ry": 0, "pose_Rz": 0}
    text = openface(**pose, AU04_r=1.5, AU12_r=lambda i: 1 if i < 30 else 5)
    frames = mirrored(text, calibrate=calibrate)
    assert (at(frames, 1).au, at(frames, 1).head) == ({}, {})
    assert smile(frames, 1.9) == pytest.approx(1, abs=0.01)


def test_a_recording_reads_the_same_after_a_spreadsheet_saved_it():
    text = openface(AU12_r=lambda i: i / 10)
    resaved = "Take 1\r\n\r\n" + text.upper().replace(", ", ";").replace(".", ",").replace(
        "\n", "\r"
    )
    assert mirrored(resaved.encode("utf-16")) == mirrored(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(face=0, confidence=0.9, x_0=1), ", line 1: .*no action unit.*-aus"),
        (table(a=1, b=2), ", line 1: there are no action unit columns"),
        (openface(0), ", line 1: no rows follow"),
        (openface(AU06_r=lambda i: "NaN" if i == 3 else 1), ", line 5: au06_r is empty or NaN"),
        (openface(AU06_r=lambda i: "high" if i == 3 else 1), ", line 5: au06_r: 'high' is not a"),
        (openface(AU06_r=lambda i: i * 10), ", line 3: au06_r is 10, on neither"),
        (openface().replace("\n4, 0.12, ", "\n"), ", line 5: this row has 3 cells"),
        (openface(timestamp=lambda i: i * 40), ", line 3: timestamp rises by 40"),
        (openface(pose_Rx=20, pose_Ry=0, pose_Rz=0), ", line 2: .*radians"),
        (openface(timestamp=lambda i: 1.7e9 if i == 3 else i / 30), ", line 5: .*days from"),
        (openface(success=0), ": the detector found a face in none"),
    ],
)
def test_a_wrong_table_is_explained(text, message):
    with pytest.raises(mien.MienError, match=r"face\.csv" + message):
        mirrored(text)


def test_a_table_of_ones_own_may_have_sides_and_some_angles(caplog):
    frame = at(mirrored(table(AU12_L=0.9, AU12_R=0.1, AU46=1, head_yaw=0.2, gaze_pitch=0.1)), 1)
    assert frame.au == pytest.approx({"AU12L": 0.9, "AU12R": 0.1})
    assert (frame.head, frame.gaze) == ({"yaw": 0.2}, {"pitch": 0.1})
    assert "not reading the columns au46" in caplog.text


def test_joined_takes_play_in_turn_and_a_label_column_does_no_harm():
    frames = mirrored(openface(type="posed") + openface(AU12_r=2, type="felt"))
    assert (smile(frames, 1), smile(frames, 3)) == pytest.approx((0.8, 0.4))


def test_a_batch_of_pictures_plays_in_order():
    frames = mirrored(
        pyfeat(frame=0, input=lambda i: f"{i}.jpg", AU12=lambda i: i / 30), smooth=False
    )
    assert smile(frames, 0.5) == pytest.approx(0.5)


def test_an_openface_blink_shuts_the_eyes():
    assert at(mirrored(openface(AU45_r=2.5)), 1).arkit()["eyeBlinkLeft"] == 1


def columns_of(path):
    text = path.read_text()
    delimiter = ";" if ";" in text[:200] else ","
    rows = list(csv.DictReader(text.splitlines(), delimiter=delimiter, skipinitialspace=True))
    whole = [row for row in rows if None not in row.values()]
    return lambda name: np.array([float(row[name]) for row in whole])


@pytest.mark.slow
def test_every_real_recording_plays(samples):
    paths = [path for path in samples.glob("openface/**/*.csv") if "noAU" not in path.name]
    assert len(paths) >= 10
    for path in [*paths, samples / "detectors/fex_001.csv"]:
        frames = play_file("detector", path)
        assert max(max(frame.au.values(), default=0) for frame in frames) > 0.1, path
        assert max(frames[-1].au.values(), default=0) < 1e-6, path


def test_real_acted_happiness_smiles_and_acted_sadness_does_not(samples):
    happy, sad = (
        np.mean([frame.arkit()["mouthSmileLeft"] for frame in play_file("detector", path)])
        for path in sorted(samples.glob("openface/ravdess/01-01-0[34]-*.csv"))
    )
    assert happy > 0.3 > 0.1 > sad


@pytest.mark.parametrize(
    ("name", "fps", "least"),
    [("openface/of_nofaceid_facsvatar_head_test.csv", 30, 0.8), ("detectors/fex_001.csv", 30, 0.4)],
)
def test_the_head_turns_as_the_real_landmarks_do(samples, name, fps, least):
    column = columns_of(samples / name)
    point = {n: column(f"x_{n}") + 1j * column(f"y_{n}") for n in (0, 2, 14, 16, 30, 36, 45)}
    eye_line = point[45] - point[36]
    # The nose against the face's outline: real toward the image's right, imaginary downward.
    nose = (point[30] - np.mean([point[n] for n in (0, 2, 14, 16)], axis=0)) / eye_line
    seen = {"yaw": nose.real, "pitch": -nose.imag, "roll": np.angle(eye_line)}
    frames = play_file("detector", samples / name, fps, smooth=False)[: len(nose)]
    for angle, landmarks in seen.items():
        assert np.corrcoef(landmarks, [frame.head[angle] for frame in frames])[0, 1] > least
