"""The one way that users' files are read, and the one way that they are written."""

import codecs
import locale
import logging
import os
import secrets
import stat
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from types import TracebackType

from mien.errors import MienError

log = logging.getLogger(__name__)

STDIN = Path("-")

_MARKS = [  # UTF-32's marks start with UTF-16's, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


@dataclass(frozen=True)
class Source:
    """A file's bytes, and the name that messages call it by."""

    name: str
    data: bytes
    encoding: str | None = None

    @classmethod
    def read(cls, path: Path, encoding: str | None = None) -> "Source":
        """Read a file, or stdin for `-`."""
        if path == STDIN:
            return cls("stdin", sys.stdin.buffer.read() if sys.stdin else b"", encoding)
        try:
            return cls(str(path), path.read_bytes(), encoding)
        except OSError as error:
            raise MienError(f"{path}: cannot be read: {error.strerror}") from None

    def start(self) -> "Source":
        """Enough of the file to tell its format by."""
        return self if self.is_spreadsheet else replace(self, data=self.data[:200_000])

    @property
    def is_spreadsheet(self) -> bool:
        """It is a workbook rather than text."""
        return self.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))

    def place(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def text(self, *, quiet: bool = False) -> str:
        """The text, with `\\n` for every line end. `quiet` is for a glance at part of a file."""
        text = self._decode(quiet)
        if "\0" in text.rstrip("\0"):
            raise MienError(f"{self.name}: this is not a text file")
        # Joined files carry a mark at each seam; DOS tools end a file with Ctrl-Z.
        text = text.replace("\ufeff", "").rstrip("\0\x1a")
        # Python's csv module on Windows is often made to write \r\r\n.
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

    def _decode(self, quiet: bool) -> str:
        stated = self._marked_encoding() or self.encoding
        try:
            b"a".decode(stated or "utf-8", "ignore")  # refuses codecs such as hex
            # The incremental decoder lets pass a last character that was cut in half.
            return codecs.getincrementaldecoder(stated or "utf-8")().decode(self.data)
        except LookupError:
            raise MienError(f"{self.name}: unknown encoding {stated!r}") from None
        except UnicodeError as error:
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if stated:
            raise MienError(f"{self.place(line)}: this is not valid {stated}")
        guess = locale.getencoding()
        if codecs.lookup(guess).name in ("utf-8", "ascii"):
            guess = "cp1252"
        if not quiet:
            log.warning(
                "%s: not UTF-8, so read as %s; if letters come out wrong, save it as UTF-8",
                self.place(line),
                guess,
            )
        return self.data.decode(guess, errors="replace")

    def _marked_encoding(self) -> str | None:
        for mark, encoding in _MARKS:
            if self.data.startswith(mark):
                return encoding
        # Without a mark, UTF-16 shows by the zero that goes with each ASCII character.
        start = self.data[:400]
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
            return "utf-16-be" if even > odd else "utf-16-le"
        return None


class PendingFile:
    """An output that is written to `temporary` and takes its real name only when complete."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.temporary = self.path.with_name(f".{path.name[:50]}.{secrets.token_hex(4)}.part")
        if self.path.exists() and not self.path.is_file():
            raise MienError(f"{path}: cannot be written: something other than a file has this name")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.temporary.touch(exist_ok=False)
        except OSError as error:
            raise unwritable(path, error) from None

    def keep(self) -> None:
        self.temporary.replace(self.path)

    def discard(self) -> None:
        self.temporary.unlink(missing_ok=True)

    def __enter__(self) -> Path:
        return self.temporary

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self.keep()
        finally:
            self.discard()


def unwritable(path: Path, error: OSError) -> MienError:
    in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
    cause = "a file stands where its folder should be" if in_the_way else error.strerror or error
    return MienError(f"{path}: cannot be written: {cause}")


def stdin_is_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def stdin_is_file() -> bool:
    try:
        return stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode)
    except (OSError, ValueError, AttributeError):
        return False


def with_ending(path: Path, endings: tuple[str, ...]) -> Path:
    if path.suffix.lower() not in endings:
        raise MienError(f"{path} should end in {' or '.join(endings)}")
    return path
