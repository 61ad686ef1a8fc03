"""Hidden `.part` files for outputs in the making, and clearing those that a killed run has left.

Beside each lies a `.lock` file, which its writer holds. A lock on the part itself would, on a
Windows share, keep out the writer too.
"""

import os
import platform
import re
import secrets
import sys
from contextlib import suppress
from pathlib import Path

_NAME = re.compile(r"\.(.+)\.[0-9a-f]{8}\.part")
_LONGEST_STEM = 50


class PartFile:
    def __init__(self, output: Path) -> None:
        """Makes an empty file beside `output`, or raises OSError."""
        stem = output.name[:_LONGEST_STEM]
        _clear_abandoned(output.parent, stem)
        self.path = output.with_name(f".{stem}.{secrets.token_hex(4)}.part")
        self._lock: int | None = os.open(
            self.path.with_suffix(".lock"), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666
        )
        try:
            with suppress(OSError):  # some network file systems have no locks
                _hold(self._lock)
            os.write(self._lock, _machine())
            self.path.touch(exist_ok=False)
        except OSError:
            self.remove()
            raise

    def remove(self) -> None:
        """To be called also when the part has been renamed."""
        try:
            self.path.unlink(missing_ok=True)
        finally:
            if self._lock is not None:
                os.close(self._lock)
                self._lock = None
                self.path.with_suffix(".lock").unlink(missing_ok=True)


def _clear_abandoned(folder: Path, stem: str) -> None:
    """Another output's only if this machine made it, since a lock may not reach other machines."""
    for part in folder.glob(".*.part"):
        if not (name := _NAME.fullmatch(part.name)):
            continue
        lock = part.with_suffix(".lock")
        with suppress(OSError):  # it is in use, or another user's
            if name[1] != stem and lock.read_bytes() != _machine():
                continue
            with suppress(FileNotFoundError):
                with lock.open("r+b") as file:
                    _hold(file.fileno())
                lock.unlink()
            part.unlink()


def _hold(descriptor: int) -> None:
    """Windows needs no lock, as it will not delete a file that is open."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _machine() -> bytes:
    return os.fsencode(platform.node())
