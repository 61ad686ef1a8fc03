"""mien as uv installs it, with the lowest versions that pyproject.toml allows."""

import json
import re
import shlex
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import av
import numpy as np
import openpyxl
import pytest
from PIL import Image
from support.browser import serving
from support.commands import PATIENCE, command
from support.environments import OFFLINE, find_uv_bin, new_environment, uv
from support.files import ROOT, read_log, write
from support.studies import request
from websockets.sync.client import connect

pytestmark = pytest.mark.slow

LOWEST = ["--resolution=lowest-direct", "--only-binary=:all:"]
SMALL = ["--set=fps=5", "--set=renderer.opengl.size=64"]


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    folder = tmp_path_factory.mktemp("by-uv")
    python = new_environment(folder / "env")
    uv("build", "--wheel", ROOT, "--out-dir", folder)
    uv("pip", "install", "--python", python, *LOWEST, "-r", ROOT / "pyproject.toml")
    uv("pip", "install", "--python", python, "--no-deps", *folder.glob("*.whl"))
    return python


@pytest.fixture
def run(python, monkeypatch, tmp_path):
    """Runs its `mien` on a machine whose only program is uv."""
    Path("programs").mkdir()
    Path("programs/uv").symlink_to(find_uv_bin())
    monkeypatch.setenv("PATH", str(tmp_path / "programs"))
    for name in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "UV"):
        monkeypatch.delenv(name, raising=False)

    def run(*arguments, stdin="", expect=0):
        words = [python.with_name("mien"), *map(str, arguments)]
        result = subprocess.run(
            words, input=stdin, capture_output=True, encoding="utf-8", timeout=PATIENCE
        )
        assert result.returncode == expect and "Traceback" not in result.stderr, result.stderr
        return result

    return run


def test_the_first_picture_comes_through_uvs_own_index(run, drawing, monkeypatch, tmp_path):
    still = ["express", "--emotion=joy=1", "--out"]
    command(*still, "ours.png")
    monkeypatch.setenv("MIEN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    assert "sketch" not in run(*still, "first.png").stderr
    first, ours = (np.array(Image.open(name), float) for name in ("first.png", "ours.png"))
    assert abs(first - ours).mean() < 1


def test_the_head_is_fetched_with_neither_uv_nor_pip_on_the_path(run, head_data, monkeypatch):
    ours = command("head", "fetch").stdout.strip()
    Path("programs/uv").unlink()
    monkeypatch.setenv("MIEN_CACHE", "cache")
    monkeypatch.setenv("PIP_REQUIRE_VIRTUALENV", "1")
    with np.load(run("head", "fetch").stdout.strip()) as fetched, np.load(ours) as wanted:
        np.testing.assert_equal(dict(fetched), dict(wanted))


def test_with_no_network_both_tools_say_why(run, monkeypatch):
    for name, value in (OFFLINE | {"MIEN_CACHE": "cache"}).items():
        monkeypatch.setenv(name, value)
    error = run("head", "fetch", expect=2).stderr
    assert re.search(r"uv reached no .*anny.*, and pip reached no .*anny.*--from WHEEL", error)


def test_the_lowest_versions_speak_and_write_every_file(run, drawing):
    outputs = [f"--out=a.{end}" for end in ("mp4", "gif", "wav", "html", "glb", "fap", "jsonl")]
    run("run", "talker", *SMALL, *outputs, stdin="[joy] Hello there!")
    with av.open("a.mp4") as video:
        assert len(list(video.decode(video=0))) == len(read_log("a.jsonl"))
    with av.open("a.mp4") as video:
        assert max(abs(sound.to_ndarray()).max() for sound in video.decode(audio=0)) > 0.05
    assert all(Path(name.removeprefix("--out=")).stat().st_size > 1000 for name in outputs)
    write(
        "again.jsonl", json.dumps({"t": 0, "type": "say", "text": "Hello there!", "audio": "a.mp4"})
    )
    run("run", "talker", "--input=again.jsonl", "--out=again.wav")
    assert Path("again.wav").stat().st_size > Path("a.wav").stat().st_size / 2


def test_the_lowest_versions_feel_what_the_newest_do(run):
    book = openpyxl.Workbook()
    for row in (["t", "emotion", "intensity"], [0, "joy", 0.8], [0.5, "anger", 0.6]):
        book.active.append(row)
    book.save("story.xlsx")
    for arguments in (
        [
            "default",
            "--input=story.xlsx",
            "--set=mapping.use=fuzzy",
            "--set=mapping.engine=scikit-fuzzy",
        ],
        ["mimicry", "--input", ROOT / "examples/made-up-take.csv"],
    ):
        run("run", *arguments, "--set=fps=5", "--out=lowest.jsonl")
        command("run", *arguments, "--set=fps=5", "--out=newest.jsonl")
        lowest, newest = read_log("lowest.jsonl"), read_log("newest.jsonl")
        assert any(frame["au"] for frame in lowest)
        for low, new in zip(lowest, newest, strict=True):
            assert low["au"] == pytest.approx(new["au"], abs=1e-3)
    run("plot", "default", "--input=story.xlsx", "--out=plot.png")
    assert len(Image.open("plot.png").getcolors(1 << 20)) > 10
    assert "unknown" in run("check", "default", "--set=fsp=5", expect=2).stderr
    assert "--out" in run("run", "--help").stdout


def test_the_lowest_versions_serve_the_studio(run, python, head_data):
    with serving("studio", "--port=0", "--no-open", mien=[python.with_name("mien")]) as (_, link):
        url = urlsplit(link)
        assert request(f"http://{url.netloc}/static/studio.js")[0] == 200
        with connect(f"ws://{url.netloc}/feed?{url.query}", proxy=None) as feed:
            assert "type" in json.loads(feed.recv(PATIENCE))


def test_the_advice_installs_an_extra_whose_lowest_version_speaks(run):
    speak = ["run", "talker", "--set=voice.use=piper", "--out=a.wav"]
    advice = run(*speak, stdin="Hello.", expect=2).stderr.partition("run: ")[2].splitlines()[0]
    assert advice.startswith("uv pip install ")
    subprocess.run([*shlex.split(advice), *LOWEST], check=True)
    run(*speak, stdin="Hello.")
    assert Path("a.wav").stat().st_size > 10_000
