"""A name for eSpeak NG's data folder that the library can open.

It keeps the name in a short buffer, and on Windows reads it in the system's code page.
"""

import atexit
import ctypes
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from mien.base.errors import UnavailableError

_LONGEST = 159  # bytes; N_PATH_HOME in its speech.h, less the closing zero
_aliases: dict[Path, str] = {}


def bundled_data() -> str:
    import espeakng_loader

    return readable_name(Path(espeakng_loader.get_data_path()))


def readable_name(folder: Path) -> str:
    if name := _plain_name(folder):
        return name
    # The temporary folder may have been swept while an agent ran for days.
    if folder not in _aliases or not Path(_aliases[folder], "phontab").exists():
        _aliases[folder] = _alias(folder)
    return _aliases[folder]


def _plain_name(folder: Path) -> str | None:
    name = str(folder)
    if _fits(name):
        return name
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(_LONGEST + 1)
        size = ctypes.windll.kernel32.GetShortPathNameW(name, short, len(short))
        if 0 < size <= _LONGEST and _fits(short.value):  # a drive need not keep 8.3 names
            return short.value
    return None


def _fits(name: str) -> bool:
    return name.isascii() and len(name) <= _LONGEST


def _alias(folder: Path) -> str:
    # The user's temporary folder often has the same fault, as both lie in their home.
    for place in (tempfile.gettempdir(), os.environ.get("PUBLIC", "/tmp")):
        with suppress(OSError):
            parent = tempfile.mkdtemp(prefix="mien-", dir=place)
            atexit.register(shutil.rmtree, parent, ignore_errors=True)
            name = _plain_name(Path(parent))
            if name and _fits(str(alias := Path(name, "espeak-ng-data"))):
                _link_or_copy(folder, alias)
                return str(alias)
    raise UnavailableError(
        f"eSpeak NG cannot read its data in {folder}; set TMPDIR to a folder whose path is "
        "short and in ASCII"
    )


def _link_or_copy(folder: Path, alias: Path) -> None:
    with suppress(OSError):  # Windows lets few users make links
        alias.symlink_to(folder, target_is_directory=True)
    if not alias.exists():
        shutil.copytree(folder, alias)
