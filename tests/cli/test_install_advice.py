"""What a user is told to type fits the tool that made the environment."""

import shlex
import sys
from importlib import metadata

import pytest
from support.commands import command
from support.files import write

from mien.base.installer import install_command, missing_extra


@pytest.fixture(autouse=True)
def environment(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "my mien"))
    monkeypatch.setattr(sys, "executable", "/my mien/python")
    monkeypatch.setenv("PATH", str(write("programs/uv", "").parent))
    (tmp_path / "programs/uv").chmod(0o755)
    needs = ["numpy", "a>=1; extra == 'x'", "b; extra == 'y'", "c; python_version > '3'"]
    needs += ["d; sys_platform == 'none' and extra == 'x'"]
    lines = ["Name: mien", "Version: 1", *(f"Requires-Dist: {each}" for each in needs)]
    installed = metadata.PathDistribution(write("info/METADATA", "\n".join(lines)).parent)
    monkeypatch.setattr(metadata, "distribution", lambda name: installed)


@pytest.mark.parametrize(
    ("file", "content", "advice"),
    [
        ("info/INSTALLER", "pip\n", "'/my mien/python' -m pip install"),
        ("info/INSTALLER", "conda", "'/my mien/python' -m pip install"),
        ("my mien/pyvenv.cfg", "home = /uv\n", "'/my mien/python' -m pip install"),
        ("info/INSTALLER", "uv", "uv pip install --python '/my mien/python'"),
        ("my mien/pyvenv.cfg", "home = /\nuv = 0.9\n", "uv pip install --python '/my mien/python'"),
        ("my mien/pipx_metadata.json", "{}", "pipx inject 'my mien'"),
    ],
)
def test_a_missing_extra_names_its_packages_and_the_right_tool(file, content, advice):
    write(file, content)
    assert missing_extra("X", "x").partition("run: ")[2] == f"{advice} 'a>=1'"


def test_windows_shells_get_double_quotes(monkeypatch):
    monkeypatch.setattr("shutil.which", lambda name: None)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(sys, "executable", r"C:\env\python.exe")
        assert install_command("a>=1") == r'C:\env\python.exe -m pip install "a>=1"'


def test_a_new_plugin_is_installed_beside_mien():
    write("info/INSTALLER", "uv")
    _, install, test = map(shlex.split, command("new-plugin", "input", "x").stderr.split("; "))
    assert install == ["uv", "pip", "install", "--python", sys.executable, "-e", ".[test]"]
    assert test == [sys.executable, "-m", "pytest"]
