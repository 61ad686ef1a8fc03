import os
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import lacking
from hypothesis import settings

import mien
from mien.face.head import load_head
from mien.plugins.renderers.opengl import OpenGL

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def samples():
    folder = os.environ.get("MIEN_SAMPLES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("MIEN_SAMPLES does not name a folder of real detector files")
    return Path(folder)


@pytest.fixture(scope="session")
def head_data():
    try:
        load_head("female")
    except mien.UnavailableError as error:
        lacking(str(error))


@pytest.fixture(scope="session")
def drawing(head_data):
    if reason := OpenGL.unavailable():
        lacking(reason)


@pytest.fixture(scope="session")
def program():
    def find(name):
        return shutil.which(name) or lacking(f"the program {name} is not installed")

    return find


@pytest.fixture
def screen(program):
    arguments = [
        program("Xvfb"),
        "-displayfd",
        "1",
        "-screen",
        "0",
        "400x400x24",
        "-nolisten",
        "tcp",
    ]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield ":" + server.stdout.readline().strip()
        finally:
            server.terminate()
