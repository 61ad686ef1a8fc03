import io
import json
from pathlib import Path

import numpy as np
import pytest
from support.agents import at, play, play_file
from support.commands import command
from support.files import read_csv, write

import mien
from mien.core.config.draft import Draft
from mien.core.config.from_arguments import configure
from mien.face.arkit import SHAPES
from mien.formats.recordings.livelink_csv import LiveLinkCsvWriter

REAL = ["arkit/*.csv", "arkit/*.json", "detectors/*", "fap/*.fap"]


def table(header, rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in [header, *rows])


def chosen_input(path, config):
    stages = configure(Draft.load(config), None, inputs=[Path(path)]).stages
    return [each.stage.name for each in stages if each.stage.kind == "input"]


def mirrored(text, rate=50, **options):
    path = write("face.txt", text)
    assert chosen_input(path, "default") == ["detector"]
    return play_file("detector", path, rate, **{"smooth": False} | options)


def jaw(frames, t):
    return at(frames, t).arkit()["jawOpen"]


def real_files(samples):
    paths = [path for pattern in REAL for path in samples.glob(pattern)]
    assert len(paths) >= 15
    return paths


@pytest.mark.slow
def test_every_real_file_is_recognised_and_plays(samples):
    for path in real_files(samples):
        for config in ("mirror", "default", "talker"):
            assert chosen_input(path, config)[0] == "detector", (path, config)
        frames = play_file("detector", path, 10)
        moves = [
            [*frame.au.values(), *frame.head.values(), *frame.gaze.values()] for frame in frames
        ]
        assert max(abs(value) for move in moves for value in move) > 0.01, path
        assert max(frames[-1].au.values(), default=0) < 1e-6, path


@pytest.mark.parametrize("take", ["angry", "happy", "range_of_motion"])
def test_a_real_take_comes_out_as_it_went_in(samples, take):
    path = samples / f"arkit/llf_{take}.csv"
    source = {"use": "detector", "path": str(path), "smooth": False}
    frames = play("mirror", {"input": [source], "renderer": [{"use": "livelink", "path": "o.csv"}]})
    given, written = read_csv(path.read_text()), read_csv(Path("o.csv").read_text())
    assert list(written[0])[2:] == list(given[0])[2:]
    counts = [np.dot([*map(float, r["Timecode"].split(":"))], [216000, 3600, 60, 1]) for r in given]
    shapes = {s: s[0].upper() + s[1:] for s in SHAPES if not s.startswith("eyeLook")}
    numbers = np.append(0, np.diff(counts).round().cumsum()).astype(int)
    for row, number in zip(given, numbers, strict=True):
        shown = frames[number].arkit()
        for shape, column in shapes.items():
            wanted = min(float(row[column]), 1)
            assert abs(shown[shape] - wanted) < 0.001, (number, shape)
            assert abs(float(written[number][column]) - wanted) < 0.001, (number, shape)


@pytest.mark.parametrize(
    ("name", "flags", "count", "sign"),
    [
        ("detectors/facereader_au_letters.txt", [], 600, 1),  # a smile throughout
        ("arkit/llf_range_of_motion.csv", ["--rows"], 600, -1),  # mostly a frown
        ("fap/xface_anger.fap", ["--rows"], 108, -1),
    ],
)
def test_mimic_reads_real_files(samples, name, flags, count, sign):
    rows = read_csv(command("mimic", samples / name, *flags).stdout)
    assert len(rows) == count
    assert sign * np.mean([float(row["pleasure"]) for row in rows]) > 0.1


def test_a_long_take_from_a_slow_camera_keeps_its_rows_and_its_time():
    counts = np.arange(1800) * 60 / 59.9
    rows = [[f"10:00:{int(c // 60):02}:{c % 60:06.3f}", n / 1800] for n, c in enumerate(counts)]
    shown = [
        f.arkit()["jawOpen"] * 1800 for f in mirrored(table(["Timecode", "JawOpen"], rows), 60)
    ]
    assert np.isin(range(1800), np.round(shown, 3)).all()
    assert shown[1795] == pytest.approx(1795 * 59.9 / 60, abs=1)


def test_facets_head_turns_as_its_real_landmarks_do(samples):
    path = samples / "detectors/imotions_facet_v6.txt"
    rows = read_csv("\n".join(path.read_text().splitlines()[5:]).replace("\t", ","))
    rows = [row for row in rows if row["NoOfFaces"] == "1"]
    left, right, nose = (
        np.array([complex(float(row[f"{name} X"]), float(row[f"{name} Y"])) for row in rows])
        for name in ("LEFT_EYE_LATERAL", "RIGHT_EYE_LATERAL", "NOSE_TIP")  # the picture's sides
    )
    nose = (nose - (left + right) / 2) / (right - left)
    seen = {"yaw": nose.real, "pitch": -nose.imag, "roll": np.angle(right - left)}
    frames = play_file("detector", path, 30, smooth=False)
    shown = [frames[round((float(row["Timestamp"]) - 35) * 0.03)].head for row in rows]
    for angle, landmarks in seen.items():
        assert np.corrcoef(landmarks, [head[angle] for head in shown])[0, 1] > 0.25, angle


@pytest.mark.parametrize(("rate", "step"), [(60, 1), (60, 2), (30, 1), (24, 1)])
def test_timecodes_with_jitter_and_dropped_frames_run_past_midnight(rate, step):
    random = np.random.default_rng(0)
    counts = [n for n in range(0, 4 * rate, step) if n not in (rate - step, 10, 12)]
    weights = random.random(len(counts))
    rows = []
    for count, weight in zip(counts, weights, strict=True):
        second, frame = divmod(count + 0.3 + random.uniform(-0.05, 0.05), rate)
        clock = ["23:59:58", "23:59:59", "00:00:00", "00:00:01"][int(second)]
        rows.append([f"{clock}:{frame:06.3f}", 61, weight])
    frames = mirrored(table(["Timecode", "BlendShapeCount", "JawOpen"], rows), rate)
    assert [frames[n].arkit()["jawOpen"] for n in counts] == pytest.approx(weights, abs=1e-4)


@pytest.mark.parametrize("fps", [10, 25, 29.97, 60, 90])
def test_a_written_take_is_read_at_its_own_rate_and_sides(fps):
    file = io.StringIO()
    writer = LiveLinkCsvWriter(file, fps)
    for n in range(200):
        writer.write(n / fps, [n / 200 * (shape == "jawLeft") for shape in SHAPES] + [0] * 9)
    assert float(read_csv(file.getvalue())[100]["JawLeft"]) == 0.5
    frame = mirrored(file.getvalue(), fps)[150]
    assert frame.au == pytest.approx({"AU30L": 0.75}, abs=0.001)


def test_a_live_link_row_without_shapes_has_no_face():
    rows = [
        [f"10:00:{n // 60:02}:{n % 60:02}.000", *([0] if n > 60 else [61, 1])] for n in range(180)
    ]
    frames = mirrored(table(["Timecode", "BlendshapeCount", "JawOpen"], rows))
    assert (jaw(frames, 1), jaw(frames, 2)) == (1, 0)


def categories(weight, name="category_name", form=float):
    scores = {"_neutral": 0, "jawOpen": weight, "eyeBlinkLeft": 0.3}
    return [{"index": 0, name: shape, "score": form(score)} for shape, score in scores.items()]


def scores(weight):
    return {"jawOpen": weight, "eyeBlinkLeft": 0.3}


def lines(values):
    return "".join(json.dumps(value) + "\n" for value in values)


RAMP = list(enumerate(n / 50 for n in range(50)))  # at 25 a second, the jaw is half open at 1 s
LAYOUTS = {
    "frames": json.dumps([{"timestamp_ms": n * 40, "blendshapes": categories(w)} for n, w in RAMP]),
    "strings": lines({"timestamp": n * 40, "shapes": categories(w, form=str)} for n, w in RAMP),
    "by name": lines({"t": n / 25, "blendshapes": scores(w)} for n, w in RAMP),
    "flat": lines({"time": n / 25} | scores(w) for n, w in RAMP) + '{"time": 2, "jaw',
    "under a key": json.dumps({"fps": 25, "frames": [scores(w) for _, w in RAMP]}, indent=1),
    "first line": lines([{"fps": 25}, *({"frame": n} | scores(w) for n, w in RAMP)]),
    "curves": json.dumps({"fps": 25, "jawOpen": [w for _, w in RAMP], "eyeBlinkLeft": [0.3] * 50}),
    "javascript": lines(
        {"timestampMs": n * 40, "faceBlendshapes": [{"categories": categories(w, "categoryName")}]}
        for n, w in RAMP
    ),
    "wide": table(
        ["frame", "timestamp", "emotion", "_neutral", "jawOpen", "eyeBlinkLeft"],
        [[n, n * 40, "joy", 0, w, 0.3] for n, w in RAMP],
    ),
    "long": table(
        ["timestamp_ms", "category_name", "score"],
        [[n * 40, *pair] for n, w in RAMP for pair in scores(w).items()],
    ),
    "percent": table(
        ["t", "Jaw_Open", "eyeBlink_L"], [[n / 25, w * 100, 30] for n, w in RAMP], ";"
    ),
    "audio2face": json.dumps(
        {"exportFps": 25, "facsNames": [*scores(0)], "weightMat": [[w, 0.3] for _, w in RAMP]}
    ),
    "audio2face-3d": table(
        ["", "timeCode", "blendShapes.JawOpen", "blendShapes.EyeBlinkLeft"],
        [[n, n / 25, w, 0.3] for n, w in RAMP],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_shapes_play_in_any_layout_with_their_blinks_as_they_are(layout):
    shown = {k: v for k, v in at(mirrored(LAYOUTS[layout]), 1).arkit().items() if v}
    assert shown == pytest.approx(scores(0.5))


@pytest.mark.parametrize("save", [lines, json.dumps, lambda f: json.dumps(dict(enumerate(f)))])
def test_empty_frames_keep_their_time(save):
    frames = mirrored(save([[] if 20 < n < 60 else categories(n / 100) for n in range(100)]))
    assert [jaw(frames, t) for t in (0.5, 1.5, 3)] == pytest.approx([0.15, 0, 0.9])


def test_a_row_with_only_its_time_has_no_face():
    rows = [[n / 25] if 10 < n < 40 else [n / 25, 0.5] for n in range(60)]
    frames = mirrored(table(["time", "jawOpen"], rows))
    assert [jaw(frames, t) for t in (0.2, 1.2, 2)] == pytest.approx([0.5, 0, 0.5])


def test_a_pose_that_arkit_lacks_is_named(caplog):
    mirrored('{"exportFps": "30", "facsNames": ["jawOpen", "lipTighten"], "weightMat": [[1, 1]]}')
    assert "not reading lipTighten" in caplog.text


@pytest.mark.parametrize("by_column", [False, True])
def test_mediapipes_matrix_turns_the_head(by_column):
    cos, sin = np.cos(0.3), np.sin(0.3)  # the nose goes to the picture's right
    matrix = np.array([[cos, 0, sin, 1], [0, 1, 0, 2], [-sin, 0, cos, -40], [0, 0, 0, 1]])
    given = {"data": matrix.T.ravel().tolist()} if by_column else matrix.tolist()
    result = {"face_blendshapes": [categories(0.5)], "facial_transformation_matrixes": [given]}
    assert at(mirrored(json.dumps(result)), 0.5).head == pytest.approx({"yaw": 0.3})


def test_an_animation_is_smoothed_only_on_request():
    path = write("a.json", LAYOUTS["audio2face"])
    assert jaw(play_file("detector", path), 1) == pytest.approx(0.5)
    assert jaw(play_file("detector", path, smooth=True), 1) < 0.495


def test_librefaces_intensities_are_read_and_not_its_presences():
    header = ["frame_idx", "frame_time_in_ms", "pitch", "yaw", "roll", "au_12", "au_12_intensity"]
    frame = at(mirrored(table(header, [[n, n * 40, 1, 0, 0, 1, w] for n, w in RAMP])), 1)
    assert frame.au == pytest.approx({"AU12L": 0.1, "AU12R": 0.1})
    assert frame.head == pytest.approx({"pitch": np.radians(1)})


@pytest.mark.parametrize(
    "clock",
    [
        lambda t: f"00:00:{t:06.3f}",
        lambda t: f"00:{t:04.1f}",
        lambda t: "12:00:00 AM",
        lambda t: t / 86400,
    ],
)
def test_facereader_has_letters_numbers_sides_and_failures(clock):
    smile = "Action Unit 12 - {}Lip Corner Puller"
    header = ["Video Time", "Action Unit 04 - Brow Lowerer"]
    header += [smile.format(side) for side in ("", "Left - ", "Right - ")]
    failed = [["FIND_FAILED"] * 4, ["FIT_FAILED"] * 4]
    rows = [
        [clock(n / 25), *(["C", 0.9, n / 50, "NotActive"] if n < 50 else failed[n % 2])]
        for n in range(100)
    ]
    frames = mirrored(
        "Video analysis detailed log\n\nFrame rate:\t25\n" + table(header, rows, "\t")
    )
    assert at(frames, 1.04).au == pytest.approx({"AU04L": 0.6, "AU04R": 0.6, "AU12L": 0.52})
    assert not at(frames, 3).au


@pytest.mark.parametrize(
    ("names", "values"),
    [(["AU12 Evidence", "AU4 Evidence"], [1, -2]), (["Smile", "Brow Furrow"], [50, 0])],
)
def test_imotions_rows_of_other_sensors_are_left_out(names, values):
    rows = []
    for n in range(50):
        rows += [["face", 900 + n * 40, *values, ""], ["GSR", 910 + n * 40, "", "", 3.2]]
    text = "#Study : a\n\n" + table(["EventSource", "Timestamp", *names, "GSR"], rows, "\t")
    frames = mirrored(text)
    assert at(frames, 1.9).au == pytest.approx({"AU12L": 0.5, "AU12R": 0.5})
    assert frames[-1].t < 4


def test_affdex_follows_a_face_that_comes_back_under_a_new_number():
    rows = [[n / 25, *(["nan"] * 3 if 10 < n < 30 else [n // 30, 80, 0])] for n in range(60)]
    frames = mirrored(table(["TimeStamp", "faceId", "browFurrow", "smile"], rows))
    assert [at(frames, t).au["AU04L"] for t in (0.2, 1, 2)] == pytest.approx([0.8, 0, 0.8])


@pytest.mark.parametrize(
    "text",
    [
        "Each time the jawOpen shape is set\nwe smile, and time stops.\n",
        "Smile\nJaw drop\nTongue out\n",
        '{"t": 0, "type": "emotion", "name": "joy", "id": "jawOpen"}\n',
        "t,emotion,id\n0,joy,jawOpen\n",
    ],
)
def test_prose_and_events_that_name_shapes_are_not_recordings(text):
    assert chosen_input(write("story.txt", text), "mirror") != ["detector"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"facsNames": ["jawOpen"], "weightMat": [[0], [0, 1]]}', "frame 2: weightMat needs"),
        ('{"facsNames": ["jawOpen"], "weightMat": [[0], ["x"]]}', "frame 2: jawopen: 'x' is not"),
        ('{"facsNames": ["jawOpen"],\n"weightMat": [[0], [0', "line 2: not valid JSON"),
        ('{"face_blendshapes": []}', "no frame holds ARKit shapes"),
        ("Timecode,JawOpen\n10:00:00:00.0,0\nnoon,0\n", "line 3: 'noon' is not a timecode"),
        ("Video Time\tNeutral\tHappy\n0\t1\t0\n", "line 1: .*with action units"),
        ("time,smile,browFurrow\n0,900,0\n", "line 2: smile is 900, far off the 0-100"),
    ],
)
def test_a_wrong_file_is_explained(text, message):
    with pytest.raises(mien.MienError, match=message):
        mirrored(text)
