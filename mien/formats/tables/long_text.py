"""Files that are too long to hold in memory, and their lines."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from mien.base.errors import MienError
from mien.base.files import (
    LARGEST_FILE,
    START,
    STDIN,
    Source,
    check_size,
    chunks_of,
    name_of,
    reading,
    size_of,
    with_newlines,
)
from mien.formats.tables.scratch import Scratch

LARGEST_TABLE = 100_000_000_000  # bytes; a week of OpenFace's 714 columns
LARGEST_PIPED_TABLE = 4_000_000_000  # it is copied to the temporary folder
LONGEST_LINE = 1_000_000  # characters


@dataclass(frozen=True, kw_only=True)
class _LongSource(Source):
    """`data` holds only the start."""

    size: int
    read_chunks: Callable[[], Iterator[bytes]]

    def chunks(self) -> Iterator[bytes]:
        return self.read_chunks()


def open_long(path: Path, encoding: str | None, check_start: Callable[[Source], None]) -> Source:
    """A source whose `chunks` come from disk. `check_start` can spare reading a wrong one."""
    with reading(path) as file:
        start, size = Source(name_of(path), file.read(START), encoding), size_of(file)
        if len(start.data) < START:
            return start
        check_size(start.name, size or 0, LARGEST_TABLE)
        check_start(start)
        if size is None or path == STDIN:  # it can be read only once
            copy, most = Scratch(), LARGEST_TABLE if size else LARGEST_PIPED_TABLE
            for chunk in chain([start.data], chunks_of(file, start.name, most)):
                copy.append(chunk)
            return _LongSource(
                start.name,
                start.data,
                encoding,
                size=copy.size,
                read_chunks=lambda: (copy.read(at, START) for at in range(0, copy.size, START)),
            )

    def read_chunks() -> Iterator[bytes]:
        with reading(path) as file:
            yield from chunks_of(file, start.name, LARGEST_TABLE)

    return _LongSource(start.name, start.data, encoding, size=size, read_chunks=read_chunks)


def whole(source: Source) -> Source:
    """With all of its bytes in `data`, for a format that cannot be read line by line."""
    if not isinstance(source, _LongSource):
        return source
    check_size(source.name, source.size, LARGEST_FILE)
    return Source(source.name, b"".join(source.chunks()), source.encoding)


def lines_of(source: Source, encoding: str) -> Iterator[str]:
    """The lines of `source.text()`, one at a time."""
    held, count = "", 0
    for piece in source.decoded(encoding):
        text = held + piece
        body = text.rstrip("\r\x1a")  # what these mean depends on what follows
        *lines, held = with_newlines(body).split("\n")
        held += text[len(body) :]
        for number, line in enumerate([*lines, held], count + 1):
            if len(line) > LONGEST_LINE:
                raise MienError(
                    f"{source.place(number)}: this line is longer than the limit of "
                    f"{LONGEST_LINE:,} characters"
                )
        count += len(lines)
        yield from lines
    yield from with_newlines(held.rstrip("\x1a")).split("\n")
