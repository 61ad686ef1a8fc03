import socket
from pathlib import Path

import numpy as np
import pytest
from support.agents import play, say, stage, talk
from support.commands import command
from support.files import read_log, write

import mien
from mien.base.files import Source
from mien.face.units import UNITS
from mien.formats.recordings.fap import holds_fap, read_fap
from mien.graphics.head import load_head

EMOTIONS = ["joy", "sadness", "anger", "fear", "disgust", "surprise"]
MAPPINGS = ["vectors", "fuzzy", "units", "repertoire", "corners", "prototypes"]
Fap = stage("renderer", "fap")


def written(faces, path="out.fap", rate=25, **options):
    renderer = Fap(Fap.Options(path=path, **options))
    renderer.open()
    for number, face in enumerate(faces):
        renderer.render(mien.Frame(number / rate, face.au, face.head, face.gaze))
    renderer.close()
    return Path(path)


def faps_of(**face):
    _, flags, values = written([mien.Frame(**face)]).read_text().splitlines()
    numbers = [number for number, flag in enumerate(flags.split(), 1) if flag == "1"]
    return dict(zip(numbers, map(int, values.split()[1:]), strict=True))


def text_of(frames, rate=25, flags=68):
    """`frames` has each frame's FAPs under its number."""
    lines = [f"2.1 made up.fap {rate} {len(frames)}"]
    for number, faps in frames.items():
        lines.append(" ".join(str(int(n in faps)) for n in range(1, flags + 1)))
        lines.append(" ".join(map(str, [number, *(faps[n] for n in sorted(faps))])))
    return "\n".join(lines) + "\n"


def faces_in(content):
    data = content.read_bytes() if isinstance(content, Path) else content.encode()
    recording = read_fap(Source("old.fap", data))
    return [
        mien.Frame(t, dict(zip(recording.units, row.tolist(), strict=True)))
        for t, row in zip(recording.t, recording.au, strict=True)
    ]


def assert_kept(faces):
    head = load_head("female")
    for before, after in zip(faces, faces_in(written(faces)), strict=True):
        assert after.arkit() == pytest.approx(mien.Frame(au=before.au).arkit(), abs=0.06)
        first, second = (head.pose(face.au, {}, {}).points for face in (before, after))
        assert np.linalg.norm(first - second, axis=1).max() < 0.001


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_emotions_survive_out_and_in(mapping, head_data):
    config = {
        "fps": 5,
        "appraisal": [{"use": "categorical"}],
        "mapping": {"use": mapping},
        "combination": {"idle": False},
    }
    events = [{"type": "emotion", "name": name, "intensity": 1, "hold": 3} for name in EMOTIONS]
    faces = [play(config, events=[event], duration=1.2)[-1] for event in events]
    assert all(max(face.au.values()) > 0.2 for face in faces)
    assert_kept(faces)


def test_no_jaw_is_read_as_going_both_ways_at_once():
    random = np.random.default_rng(0)
    names = ["AU12", "AU14", "AU15", "AU17", "AU20", "AU24", "AU26"]
    levels = random.uniform(-0.5, 0.6, (60, len(names))).clip(0).tolist()
    faces = [mien.Frame(au=dict(zip(names, row, strict=True))) for row in levels]
    for face in faces_in(written(faces)):
        assert min(face.au["AU30L"], face.au["AU30R"]) < 1e-4


def test_speech_survives_out_and_in(head_data):
    faces = talk([say("[joy] Bob may pick five of the blue shoes, oh thank you")]).frame[::4]
    assert max(face.au["AU26"] for face in faces) > 0.3
    assert_kept(faces)


def test_each_unit_on_each_side_survives_out_and_in(head_data):
    # Neither the lips' closing nor the tongue has room without an open jaw.
    jaw = {"AU08": 1, "AU19": 0.5}
    assert_kept([mien.Frame(au={"AU27": jaw.get(unit, 0), unit: 0.9}) for unit in UNITS])


def test_signs_sides_and_units_are_mpeg4s():
    smile = faps_of(au={"AU12L": 1})
    assert min(smile[n] for n in (6, 12, 53, 59)) > 100
    assert not any(smile[n] for n in (7, 13, 54, 60))
    jaw = faps_of(au={"AU26": 1})
    assert jaw[3] > 500
    assert all(jaw[n] < -500 for n in (5, 10, 11, 52, 57, 58))
    frown = faps_of(au={"AU04R": 1})
    assert (frown[31], frown[32] < 0, frown[38] > 0) == (0, True, True)
    assert faps_of(au={"AU30L": 1})[15] < 0
    wink = faps_of(au={"AU45L": 1, "AU43L": 0.5, "AU05": 1})
    assert (wink[19], wink[20] < 0) == (1024, True)
    turn = faps_of(head={"yaw": 0.1, "pitch": 0.2, "roll": 0.3}, gaze={"yaw": 0.04, "pitch": 0.05})
    assert [turn[n] for n in (48, 49, 50)] == [-20000, 10000, -30000]
    assert [turn[n] for n in (23, 24, 25, 26)] == [4000, 4000, -5000, -5000]


@pytest.mark.parametrize("flags", [68, 69])
def test_file_is_laid_out_as_players_need(flags):
    closing = [mien.Frame(au={"AU45": step / 60}) for step in range(61)]
    path = written(closing, "my café.fap", rate=60, flags=flags)
    header, *lines = path.read_text("ascii").splitlines()
    assert header == "2.1 my_cafe.fap 25 26"
    (mask,) = set(lines[::2])
    assert len(mask.split()) == flags
    rows = np.array([line.split() for line in lines[1::2]], int)
    assert rows[:, 0].tolist() == list(range(26))
    assert rows.shape[1] == 1 + mask.count("1")
    lids = [face.au["AU45L"] for face in faces_in(path)]
    assert lids == pytest.approx(np.arange(26) / 25, abs=0.002)


def test_failed_run_leaves_no_file():
    renderer = Fap(Fap.Options(path="out.fap"))
    renderer.open()
    renderer.render(mien.Frame())
    renderer.abort()
    assert not list(Path().iterdir())


def test_late_joiner_can_read_any_datagram():
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(10)
        renderer = Fap(Fap.Options(port=receiver.getsockname()[1]))
        assert renderer.live
        renderer.open()
        for step in range(10):
            renderer.render(mien.Frame(step / 50, {"AU12R": step / 10}))
        renderer.close()
        datagrams = [receiver.recv(2000).decode() for _ in range(5)]
    assert [text.splitlines()[2].split()[0] for text in datagrams] == list("01234")
    assert faces_in(datagrams[3])[0].au["AU12R"] == pytest.approx(0.6, abs=0.02)
    assert [face.t for face in faces_in("".join(datagrams[2:]))] == pytest.approx([0, 0.04, 0.08])


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace("\n", " \r\n\r\n"),
        lambda text: "\ufeff# a comment\n" + text.replace("2.1 made", r"2.0 C:\my 2\made"),
        lambda text: text.replace(" 25 ", " 25.0 ").replace("512", "512.0").rstrip(),
    ],
)
@pytest.mark.parametrize("flags", [68, 69])
def test_dialects(respell, flags):
    text = respell(text_of({1: {19: 0}, 2: {19: 512}}, flags=flags))
    assert holds_fap(Source("old", text.encode()).start())
    faces = faces_in(text)
    assert [face.t for face in faces] == pytest.approx([0, 0.04])
    assert faces[1].au == pytest.approx({"AU45L": 0.5}, abs=0.02)


@pytest.mark.parametrize("data", [b"", b"frame, AU12_r\n0, 1\n", b"0.1 1 2 3\n0 1 0 1\n"])
def test_other_files_are_not_taken_for_fap(data):
    assert not holds_fap(Source("other", data))


@pytest.mark.parametrize(("flags", "level"), [(68, 0), (69, 1)])
def test_unset_fap_is_zero_but_held_in_gretas_files(flags, level):
    faces = faces_in(text_of({0: {19: 1024}, 1: {20: 1024}}, flags=flags))
    assert faces[1].au["AU45L"] == pytest.approx(level, abs=0.02)


@pytest.mark.parametrize(("rate", "last"), [(2, 1), (50, 25)])
def test_distant_poses_are_joined(rate, last):
    faces = faces_in(text_of({0: {19: 0}, last: {19: 1024}}, rate))
    assert faces[-1].t == 0.5
    assert all(0 < step < 0.2 for step in np.diff([face.au["AU45L"] for face in faces]))


def test_joined_files_play_in_turn():
    faces = faces_in(text_of({0: {19: 0}, 1: {19: 1024}}) * 2)
    assert [round(face.au["AU45L"]) for face in faces] == [0, 1, 0, 1]


@pytest.mark.parametrize("others", [{}, dict.fromkeys(range(1, 69), 0)])
@pytest.mark.parametrize("contour", [range(4, 14), range(51, 61)])
def test_one_lip_contour_is_enough(contour, others):
    lips = {n: value for n, value in faps_of(au={"AU12": 0.8}).items() if n in contour}
    (face,) = faces_in(text_of({0: others | lips}))
    assert set(sorted(face.au, key=face.au.get)[-2:]) == {"AU12L", "AU12R"}
    assert face.au["AU12L"] > 0.5


def test_wide_lips_alone_are_neither_smile_nor_frown():
    (face,) = faces_in(text_of({0: dict.fromkeys(range(51, 61), 0) | {53: 120, 54: 120}}))
    assert face.au["AU12L"] + face.au["AU15L"] < 0.03
    assert face.au["AU14L"] + face.au["AU20L"] > 0.5


def test_visemes_and_expressions():
    frames = {0: {1: "10 1 63 0"}, 1: {1: "10 1 0 0"}, 2: {2: "1 63 3 21 0 0", 19: 1024}}
    aa, pp, mixed = faces_in(text_of(frames))
    assert (aa.au["AU26"], aa.au["AU24L"]) == (0.8, 0)
    assert (pp.au["AU26"], pp.au["AU24L"]) == (0, 0.6)
    levels = [mixed.au[unit] for unit in ("AU12L", "AU04R", "AU45L")]
    assert levels == pytest.approx([1, 1 / 3, 1], abs=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (text_of({0: {19: "x"}}), "line 3: 'x' is not a number"),
        (text_of({0: {19: "inf"}}), "line 3: 'inf' is not a number"),
        (text_of({0: {19: "1 2"}}), "line 3: the flags call for 1 values"),
        (text_of({0: {19: 1}}, flags=67), "line 2: there are 67 flags"),
        (text_of({0: {19: 1}}, rate=0), "line 1: the frame rate is 0"),
        (text_of({0: {1: "15 0 63 0"}}), "line 3: viseme 15"),
        (text_of({0: {19: 1}, 10**9: {19: 1}}), "span days"),
        (text_of({}), "no frames"),
    ],
)
def test_bad_files_are_named(text, message):
    with pytest.raises(mien.MienError, match=f"old.fap.*{message}"):
        faces_in(text)


def test_what_is_left_out_is_told(caplog):
    text = text_of({0: {19: 1024, 65: 9}, 1: {19: 1024, 65: 9}})
    assert len(faces_in(text[:-6])) == 1
    assert "line 5: the last frame is cut off" in caplog.text
    assert "raise_l_ear" in caplog.text


def test_command_writes_and_plays_head_and_eyes_too():
    face = mien.Frame(0, {"AU12L": 0.7}, {"yaw": 0.1, "roll": -0.2}, {"pitch": 0.15})
    written([face] * 25, "old.fap")
    write("renamed.txt", Path("old.fap").read_bytes())
    command("run", "mirror", "--input", "renamed.txt", "--out", "a.jsonl", "--out", "new.fap")
    frame = read_log("a.jsonl")[30]
    for key in ("head", "gaze"):
        assert frame[key] == pytest.approx(getattr(face, key), abs=0.001)
    assert faces_in(Path("new.fap"))[12].arkit() == pytest.approx(
        mien.Frame(au=face.au).arkit(), abs=0.03
    )


@pytest.mark.parametrize(
    ("name", "shown", "absent"),
    [
        ("xface_joy", "AU12L", "AU04L"),
        ("vreng_joy", "AU12R", "AU15R"),
        ("xface_anger", "AU04L", "AU12L"),
        ("vreng_eyes", "AU45L", "AU06L"),
        ("greta_one_frame", "AU16L", "AU45L"),
    ],
)
def test_samples_play(samples, name, shown, absent):
    path = str(samples / "fap" / f"{name}.fap")
    frames = play("mirror", {"fps": 20, "renderer": [], "input.0.path": path})
    assert max(frame.au[shown] for frame in frames) > 0.4
    assert max(frame.au[absent] for frame in frames) < 0.05
