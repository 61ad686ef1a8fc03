"""Room on disk for what would make memory grow with a recording's length."""

import tempfile
import weakref

from mien.base.errors import MienError

_IN_MEMORY = 200_000  # bytes; a short recording needs no disk


class Scratch:
    """A temporary file without a name, which goes when this object or the process does."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY, buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.size = 0

    def append(self, data: bytes) -> None:
        self.write(self.size, data)

    def write(self, place: int, data: bytes) -> None:
        self.size = max(self.size, place + len(data))
        try:
            if self.size > _IN_MEMORY:
                self._file.rollover()
            self._file.seek(place)
            while data:  # a disk that fills up takes only a part
                data = data[self._file.write(data) :]
        except OSError as error:
            raise MienError(
                f"a long recording needs room in the temporary folder: {error.strerror}; "
                "make some, or set TMPDIR to another folder"
            ) from None

    def read(self, place: int, size: int) -> bytes:
        self._file.seek(place)
        return self._file.read(size)
