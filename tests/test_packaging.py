"""The package, installed away from the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from support.files import ROOT, read_log, write


def run(*arguments):
    return subprocess.run(list(map(str, arguments)), check=True, capture_output=True, text=True)


def files_in(folder):
    files = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return {path for path in files if "__pycache__" not in path.parts}


@pytest.mark.parametrize("way", ["wheel", "git"])
@pytest.mark.slow
def test_an_installed_package_has_its_configs_and_data(way, program, drawing, tmp_path):
    shutil.copytree(ROOT / "mien", "source/mien", ignore=shutil.ignore_patterns("__pycache__"))
    shipped = files_in(Path("source/mien"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, "source")
    pip = [sys.executable, "-m", "pip"]
    if way == "wheel":
        run(*pip, "wheel", "--no-deps", "./source")
        package = next(Path().glob("mien-*.whl"))
    else:
        git = [program("git"), "-C", "source", "-c", "user.name=test", "-c", "user.email=t@t.test"]
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
            run(*git, *step)
        package = "git+" + (tmp_path / "source").as_uri()
    venv.create("env")
    folders = sysconfig.get_paths("venv", {"base": str(tmp_path / "env")})
    python = Path(folders["scripts"], "python.exe" if os.name == "nt" else "python")
    run(*pip, "--python", python, "install", "--no-deps", package)
    shutil.rmtree("source", ignore_errors=True)
    # The dependencies are borrowed. A folder added this way does not bring the checkout along.
    write(Path(folders["purelib"], "borrowed.pth"), sysconfig.get_path("purelib"))

    assert str(tmp_path) in run(python, "-c", "import mien; print(mien.__file__)").stdout
    assert files_in(Path(folders["purelib"], "mien")) == shipped
    mien = Path(folders["scripts"], "mien")
    run(mien, "demo", "--set", "fps=2", "--set", "renderer.opengl.size=64")
    run(mien, "check", "mirror", "--set", "mapping.use=prototypes")
    assert any(frame["au"] for frame in read_log("out/demo.jsonl"))
    assert Path("out/demo.mp4").stat().st_size > 1000
