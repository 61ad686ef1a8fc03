"""Python environments apart from the one that runs the tests, made by uv."""

import os
import subprocess
import sys

from uv import find_uv_bin

OFFLINE = {"UV_OFFLINE": "1", "UV_NO_CACHE": "1", "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": ""}


def uv(*arguments):
    words = [find_uv_bin(), "--no-python-downloads", *map(str, arguments)]
    result = subprocess.run(words, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def new_environment(folder):
    """Returns its interpreter: this Python, unless UV_PYTHON names another."""
    uv("venv", "--python", os.environ.get("UV_PYTHON", sys.executable), folder)
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
