"""Which tool installs packages where mien runs, and what to tell a user to type."""

import os
import re
import shlex
import shutil
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path


def find_uv() -> str | None:
    """The uv program, if it installed mien or made this environment."""
    signs = []
    with suppress(metadata.PackageNotFoundError):
        signs.append(metadata.distribution("mien").read_text("INSTALLER") or "")
    with suppress(OSError):
        signs.append(Path(sys.prefix, "pyvenv.cfg").read_text("utf-8", "replace"))
    if not re.search(r"^uv\b", "\n".join(signs), re.MULTILINE):
        return None
    return shutil.which("uv") or shutil.which(os.environ.get("UV", "uv"))  # `uv run` sets it


def install_command(*arguments: str) -> str:
    """Installs into this very environment, which a bare `pip` often does not."""
    if Path(sys.prefix, "pipx_metadata.json").exists():
        words = ["pipx", "inject", Path(sys.prefix).name]
    elif uv := find_uv():
        words = ["uv" if shutil.which("uv") else uv, "pip", "install", "--python", sys.executable]
    else:
        words = [_python(), "-m", "pip", "install"]
    return _typed(*words, *arguments)


def module_command(module: str) -> str:
    return _typed(_python(), "-m", module)


def missing_extra(what: str, extra: str) -> str:
    """Names the extra's own packages: mien's folder may be gone, and no index has mien."""
    command = install_command(*_requirements(extra) or [f".[{extra}]"])
    return f'{what} is not installed (it is in the extra ".[{extra}]"); run: {command}'


def _requirements(extra: str) -> list[str]:
    from packaging.requirements import Requirement

    found = []
    for requirement in map(Requirement, metadata.requires("mien") or ()):
        marker, requirement.marker = requirement.marker, None
        if marker and marker.evaluate({"extra": extra}) and not marker.evaluate({"extra": ""}):
            found.append(str(requirement))
    return found


def _python() -> str:
    on_path = shutil.which("python")
    return "python" if on_path and Path(on_path) == Path(sys.executable) else sys.executable


def _typed(*words: str) -> str:
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"' for word in words)
