"""What goes wrong on Windows, brought about on any system."""

import mimetypes
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from unittest import mock
from urllib.request import ProxyHandler, build_opener

import espeakng_loader
import pytest
from starlette.staticfiles import StaticFiles
from support.commands import MIEN, PATIENCE, spawned
from support.files import ROOT
from support.puppet import puppet, saved

import mien
from mien.base.stdin import follow_stdin
from mien.graphics.browser.server import Server
from mien.speech.espeak import synthesise
from mien.speech.espeak_data import bundled_data


def test_no_library_or_child_meets_the_pipe_that_a_thread_waits_on(monkeypatch):
    reading, writing = os.pipe()
    with os.fdopen(reading) as stdin, os.fdopen(writing, "wb", buffering=0) as model:
        monkeypatch.setattr(sys, "stdin", stdin)
        pipe = os.fstat(reading)
        chunks = follow_stdin()
        assert not os.path.samestat(pipe, os.fstat(reading))
        child = [sys.executable, "-c", "import sys; sys.exit(len(sys.stdin.read()))"]
        subprocess.run(child, stdin=stdin, check=True, timeout=PATIENCE)
        model.write(b"Hello")
        assert chunks.get(timeout=PATIENCE) == b"Hello"
    assert chunks.get(timeout=PATIENCE) == b""


@pytest.fixture
def espeak_data(monkeypatch, tmp_path):
    def move(name):
        folder = tmp_path / name / "espeak-ng-data"
        folder.parent.mkdir()
        folder.symlink_to(espeakng_loader.get_data_path())
        monkeypatch.setattr(espeakng_loader, "get_data_path", lambda: str(folder))
        return folder

    return move


@pytest.mark.parametrize("name", ["x" * 190, "é" * 80, os.fsdecode(b"Jos\xe9")], ids=range(3))
def test_espeak_speaks_wherever_it_is_installed(name, espeak_data, monkeypatch):
    wanted = synthesise("Grüß dich", "de")
    monkeypatch.setattr(tempfile, "tempdir", str(espeak_data(name).parent))
    assert synthesise("Grüß dich", "de").phonemes == wanted.phonemes


def test_espeak_gets_an_ascii_path_where_links_are_forbidden(espeak_data, monkeypatch):
    espeak_data("José")
    monkeypatch.setattr(Path, "symlink_to", mock.Mock(side_effect=OSError(1314, "no privilege")))
    assert bundled_data().isascii()
    shutil.rmtree(bundled_data())  # as a sweep of the temporary folder does
    assert synthesise("Hello").phonemes


@pytest.mark.slow
@pytest.mark.parametrize("voice", ["system", "piper"])
def test_the_other_voices_find_espeaks_data_under_a_long_path(voice, tmp_path):
    (folder := tmp_path / ("x" * 190)).mkdir()
    for package in ("espeakng_loader", "piper"):
        (folder / package).symlink_to(Path(find_spec(package).origin).parent)
    env = {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    spawned("run", "talker", f"--set=voice.use={voice}", "--out=a.wav", stdin="Hello.", env=env)
    assert Path("a.wav").stat().st_size > 10_000


def test_scripts_are_served_as_scripts_whatever_the_registry_says(monkeypatch):
    mimetypes.init()
    wanted = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}
    for ending in wanted:
        monkeypatch.setitem(mimetypes.types_map, ending, "text/plain")
    files = [*ROOT.glob("mien/**/static/*.*")]
    with closing(Server("127.0.0.1", 0)) as server:
        server.start(StaticFiles(directory=ROOT))
        for file in {file.suffix: file for file in files}.values():
            url = server.url + file.relative_to(ROOT).as_posix()
            with build_opener(ProxyHandler({})).open(url) as answer:
                assert answer.headers.get_content_type() == wanted.pop(file.suffix)
    assert wanted == {}


@pytest.mark.parametrize(
    ("chosen", "printed"), [("", "まばたき".encode()), ("cp1252", rb"\u307e\u3070\u305f\u304d")]
)
def test_a_japanese_name_reaches_a_redirected_stdout(chosen, printed):
    head = saved(puppet(["jawOpen", "mouthSmileLeft", "eyeBlinkLeft", "まばたき"]))
    legacy = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    env = {**os.environ, **legacy, "PYTHONIOENCODING": chosen}
    result = subprocess.run([*MIEN, "head", "inspect", head], capture_output=True, env=env)
    assert result.returncode == 0, result.stderr
    assert printed in result.stdout


def test_a_busy_port_is_named_without_the_c_librarys_help(monkeypatch):
    monkeypatch.setattr(os, "strerror", lambda number: "Unknown error")
    with (
        socket.create_server(("127.0.0.1", 0)) as other,
        pytest.raises(mien.MienError, match="Address already in use; choose another port"),
    ):
        Server(*other.getsockname())
