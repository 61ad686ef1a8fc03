"""Getting the head, and doing without it."""

import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, command, read_log, write

STORY = ["run", "default", "--input", ROOT / "examples/story.csv"]


@pytest.fixture
def offline(tmp_path):
    return {"MIEN_CACHE": str(tmp_path / "cache"), "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": ""}


def test_with_no_network_the_other_outputs_are_still_written(offline, drawing):
    result = command(*STORY, "--out", "face.mp4", "--out", "frames.jsonl", env=offline, expect=2)
    assert "left out face.mp4: the 3D head's data is missing" in result.stderr
    assert "mien head fetch --from WHEEL" in result.stderr
    assert len(read_log("frames.jsonl")) > 300
    assert [path.name for path in Path().iterdir()] == ["frames.jsonl"]


def test_with_no_opengl_the_other_outputs_are_still_written():
    write("absent/glcontext.py", "raise ImportError('libGL.so.1: cannot open shared object file')")
    env = {"PYTHONPATH": "absent"}
    result = command("demo", env=env, expect=2)
    assert "OpenGL 3.3 is not available (libGL.so.1" in result.stderr
    assert [path.name for path in Path("out").iterdir()] == ["demo.jsonl"]
    printed = command("express", "--emotion", "joy=1", "--out", "a.png", env=env, expect=2).stdout
    assert "AU12L" in printed
    assert "missing  OpenGL" in command("doctor", env=env).stdout
    assert "unavailable: OpenGL" in command("plugins", env=env).stdout


def test_an_offline_machine_takes_the_wheel_from_a_file(offline, head_data):
    wrong = command("head", "fetch", "--from", write("anny.whl", "x"), env=offline, expect=2)
    assert "SHA-256 differs" in wrong.stderr
    download = [sys.executable, "-m", "pip", "download", "--no-deps", "--quiet", "anny==0.6.2"]
    subprocess.run(download, check=True)
    command("head", "fetch", "--from", next(Path().glob("anny-*.whl")), env=offline)
    cached = Path(command("head", "fetch", env=offline).stdout.strip())
    write(cached, cached.read_bytes()[:1000])
    assert "could not be fetched" in command("head", "fetch", env=offline, expect=2).stderr
