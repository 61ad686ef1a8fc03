import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

import mien
from mien.face.head import load_head
from mien.plugins.renderers.opengl import OpenGL

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def lacking(reason):
    """Users may lack a program; CI may not."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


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
