import json
import signal
import subprocess
import sys
from pathlib import Path

import av
import pytest
from PIL import Image
from support.commands import MIEN, command, spawned
from support.files import ROOT, read_log, write

STORY = ROOT / "examples/story.csv"


def test_help_loads_no_heavy_library():
    imports = spawned("--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert loaded.isdisjoint({"numpy", "zmq", "moderngl", "av", "PIL", "scipy", "pygame"})


@pytest.mark.slow
def test_the_demo_writes_a_video_a_sheet_and_a_log(drawing):
    command("demo", "--set", "renderer.opengl.size=96", "--set", "fps=10")
    with av.open("out/demo.mp4") as video:
        assert sum(1 for _ in video.decode(video=0)) == len(read_log("out/demo.jsonl"))
    assert Image.open("out/demo.png").size == (4 * 96, 2 * (96 + 16))
    assert Path("out/demo.fap").read_text().startswith("2.1 ")
    assert Path("out/demo.glb").read_bytes().startswith(b"glTF")


def test_two_runs_write_identical_files_and_account_for_every_stage():
    for name in ("a.jsonl", "b.jsonl"):
        result = spawned("run", "default", "--input", STORY, "--out", name)
    assert Path("a.jsonl").read_bytes() == Path("b.jsonl").read_bytes()
    count = str(len(read_log("a.jsonl")))
    assert result.stdout == ""
    assert [line.split() for line in result.stderr.splitlines()[-7:]] == [
        ["input", "events", "took", "0", "gave", "3"],
        ["voice", "espeak", "took", "0", "gave", "0"],
        ["appraisal", "text", "took", "0", "gave", "0"],
        ["appraisal", "categorical", "took", "3", "gave", count],
        ["mapping", "vectors", "took", count, "gave", count],
        ["combination", "channels", "took", count, "gave", count],
        ["renderer", "table", "took", count, "gave", "0"],
    ]


@pytest.mark.parametrize("more", [[], ["--input", "-"]])
def test_a_story_on_stdin_gives_the_frames_of_the_file(more):
    command("run", "default", "--input", STORY, "--out", "a.jsonl")
    spawned("run", "default", *more, "--out", "b.jsonl", stdin=STORY.read_text())
    assert read_log("a.jsonl") == read_log("b.jsonl")


@pytest.mark.parametrize(
    "event",
    [
        '{"emotion": "joy", "hold": 0.1, "decay": 0.1}',
        '[\n{"emotion": "joy",\n"hold": 0.1, "decay": 0.1}\n]',
        "My story\nemotion,hold,decay\njoy,0.1,0.1\n",
    ],
)
def test_a_live_run_from_stdin_ends_once_the_pipe_closes_and_the_face_settles(event):
    spawned("run", "default", "--live", "--out", "a.jsonl", stdin=event)
    levels = [frame["emotions"].get("joy", 0) for frame in read_log("a.jsonl")]
    assert max(levels) == 1
    assert levels[-1] < 0.1


def test_the_format_is_found_from_the_content_and_options_reach_the_new_input():
    recording = write("take.txt", "timestamp;AU12_r\n0;0,5\n0,1;0,5\n")
    command(
        "run",
        "default",
        "--input",
        recording,
        "--out",
        "a.jsonl",
        "--set",
        "input.detector.scale=5",
    )
    assert read_log("a.jsonl")[0]["au"] == {"AU12L": 0.1, "AU12R": 0.1}


def test_a_real_recording_becomes_a_video_and_a_log(samples, drawing):
    outputs = ["--out", "face.mp4", "--out", "frames.jsonl", "--set", "renderer.opengl.size=96"]
    command("run", "mirror", "--input", samples / "openface/of2_nod_lost_track.csv", *outputs)
    with av.open("face.mp4") as video:
        assert sum(1 for _ in video.decode(video=0)) == len(read_log("frames.jsonl"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run default --input bad.csv --out a.jsonl", "bad.csv, line 3: name: unknown emotion"),
        ("run mirror --input other.csv --out a.jsonl", "other.csv, line 1: this holds neither"),
        ("run mirror --input other.txt --out a.jsonl", "other.txt, line 1: this holds neither"),
        ("run default --input gone.csv --out a.jsonl", "gone.csv: cannot be read"),
        ("run default --input empty.csv --out a.jsonl", "empty.csv: the file is empty"),
        ("run default --input bad.csv --out bad.csv", "uses this file too"),
        ("run default --out a.avi", "end it in .png"),
        ("run default --input good.csv --out bad.csv/a.csv", "cannot be written"),
        ("run default --out a.jsonl --duration -1", "duration"),
        ("run default --out a.jsonl --set fps", "KEY=VALUE"),
        ("run default --out a.png --set renderer.opengl.angle=90", "radians"),
        ("run default --out a.png --set renderer.opengl.background=blu", "background: unknown"),
        ("run mirror --out a.jsonl", "--input FILE"),
        ("check mirror --set input.0.calibrate=soon", "valid boolean or be a valid number"),
        ("check default --set input.0.path=bad.csv", "bad.csv, line 3"),
        ("express --mapping vector --emotion joy=1", "--mapping: unknown mapping 'vector'"),
        ("express --emotion joy=nan", "'nan' is not a number from 0 to 1"),
        ("express --emotion joy=1 --emotion happy=1", "joy is given twice"),
        ("express --pad=1,1", "three numbers"),
        ("express", "either --emotion"),
        ("plugins opngl", "did you mean 'opengl'"),
        ("compare --mapping fuzy", "did you mean 'fuzzy'"),
        ("compare --mapping fuzzy:engin=x", "did you mean 'engine'"),
        ("compare --blend joy=2", "--blend joy=2: '2' is not a number from 0 to 1"),
        ("compare --input good.csv --out good.csv", "good.csv: the run reads this file"),
        ("mimic other.csv", "no action unit columns"),
        ("mimic other.csv --method near", "--method: "),
        ("mimic other.csv --k 3", "k and quadrant are for"),
        ("run joystick --out a.csv --set input.0.invert=up", "invert should be a valid list"),
        (
            "run joystick --input good.csv --out a.csv --set appraisal.0.profile=slo",
            "'slow'",
        ),
        ("tap frames", "did you mean 'frame'"),
    ],
)
def test_a_mistake_exits_with_2_one_message_and_no_output(arguments, message):
    given = {
        write("bad.csv", "t,emotion\n0,joy\n1,glee\n"),
        write("good.csv", "t,emotion\n0,joy\n"),
        write("other.csv", "a,b\n1,2\n"),
        write("other.txt", "smile frown\n" + "0.25 0.75\n" * 20),
        write("empty.csv", ""),
    }
    result = command(*arguments.split(), expect=2)
    assert message in result.stderr
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    assert set(Path().iterdir()) == given


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_with_no_screen_the_way_out_is_named():
    env = {"DISPLAY": "", "WAYLAND_DISPLAY": "", "SDL_VIDEODRIVER": ""}
    assert "--out face.mp4" in spawned("run", "default", env=env, expect=2).stderr


def test_an_interrupted_run_keeps_what_it_has_and_says_so():
    arguments = [*MIEN, "run", "default", "--duration", "1000", "--out", "a.jsonl"]
    with subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE) as run:
        next(line for line in run.stderr if line.startswith(b"[") or b"Ran for" in line)
        run.send_signal(signal.SIGINT)
        assert b"Interrupted" in run.stderr.read()
    assert run.returncode == 130
    assert 0 < read_log("a.jsonl")[-1]["t"] < 1000


@pytest.mark.parametrize("second", [["--emotion", "Angry=0.5"], ["anger=0.5"]])
def test_express_prints_units_and_the_papers_own_output(second):
    printed = command("express", "--mapping", "vectors", "--emotion", "joy=0.5", *second).stdout
    face = json.loads(printed)
    assert list(face) == ["au", "native"]
    assert face["native"]["LipCornerLeft"] == [-0.0025, 0.0025, -0.0035]
    assert face["au"]["AU04L"] == 0.5


def test_express_reads_half_strength_anger_from_pad():
    from_pad = command("express", "--mapping", "prototypes", "--pad=-0.255,0.295,0.125").stdout
    assert (
        from_pad == command("express", "--mapping", "prototypes", "--emotion", "anger=0.5").stdout
    )


def test_express_explains_strongest_first():
    printed = spawned("express", "--mapping", "fuzzy", "--emotion", "joy=0.7", "--explain").stdout
    assert json.loads(printed)["explain"] == [
        {"rule": "single: if joy is High then m1 m2 m18 Big", "strength": 0.8},
        {"rule": "single: if joy is Medium then m1 m2 m18 Medium", "strength": 0.2},
    ]


def test_express_draws(drawing):
    command("express", "--emotion", "joy", "--out", "a.png", "--set", "renderer.opengl.size=64")
    assert len(Image.open("a.png").getcolors(64 * 64)) > 500


@pytest.mark.parametrize(
    "config",
    ["default", "mirror", "mimicry", "joystick", "talker", *sorted(ROOT.glob("examples/*.toml"))],
)
def test_ready_configs_and_examples_are_valid(config):
    if Path(config).name.startswith("study-"):
        assert "Stimuli" in command("study", "check", config).stdout
    else:
        assert "is valid" in command("check", config).stdout


def test_plugins_shows_options_with_their_defaults():
    assert "onset = 0.4" in command("plugins", "categorical").stdout


def test_doctor_finds_what_is_there(drawing):
    states = {line.split()[1]: line.split()[0] for line in command("doctor").stdout.splitlines()}
    assert [states[name] for name in ("plugins", "OpenGL", "head", "video", "voice")] == ["ok"] * 5
