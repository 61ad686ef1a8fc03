"""A detector's table as columns of numbers."""

import logging
import marshal
import re
from array import array
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from mien.base.errors import MienError, located
from mien.face.units import Array
from mien.formats.tables.lazy_rows import Matrix
from mien.formats.tables.scratch import Scratch
from mien.formats.tables.table import Row, Table

log = logging.getLogger(__name__)

FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
# Landmarks and the like are most of a table, and only Py-Feat's reader asks for a few.
_UNUSED = re.compile(
    r"(?![xy]_(0|16|30|36|45)$)(eye_lmk_)?[xyz]_?\d+|(p|identity)_\d+|lm_mp_\d+_[xyz]|"
    r"mesh_[xyz]_\d+|"
)
_ROWS_AT_ONCE = 128
_LARGEST = 1e100  # sums and ratios of such numbers stay finite

MOST_ROWS = 20_000_000  # over a week at 30 a second


class Columns:
    """It goes through the rows once, and keeps their cells on disk."""

    def __init__(self, table: Table, needed: list[str], words: Mapping[str, float] = FLAGS) -> None:
        """A whole row has values in the `needed` columns. `words` may stand for numbers."""
        self._words = words
        self.table = table
        self.name = table.source.name
        self.used: set[str] = set()
        """The columns that have been read."""
        self.words_met: set[str] = set()
        self._kept = [n for n, name in enumerate(table.header) if not _UNUSED.fullmatch(name)]
        self._lines, self._disk = array("I"), Scratch()
        rows = self._whole_rows([table.header.index(name) for name in needed])
        while block := list(islice(rows, _ROWS_AT_ONCE)):
            # Each block is where its columns start and where it ends, and then the columns.
            parts = [marshal.dumps(column) for column in zip(*block, strict=True)]
            bounds = np.cumsum([8 * (len(parts) + 1), *map(len, parts)], dtype=np.int64)
            self._disk.append(b"".join([(self._disk.size + bounds).tobytes(), *parts]))
        if not self._lines:
            raise MienError(f"{table.source.place(table.header_line)}: no rows follow the header")

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, name: str) -> bool:
        return name in self.table.header

    def first_of(self, *names: str) -> str | None:
        return next((name for name in names if name in self), None)

    def place(self, rows: NDArray[np.bool_]) -> str:
        """The first of the marked rows."""
        return self.table.source.place(self._lines[int(rows.argmax())])

    def cells(self, name: str) -> Iterator[str]:
        return chain.from_iterable(self._blocks(name))

    def each_number(self, name: str, *, are_times: bool = False) -> Iterator[float]:
        first = 0
        for cells in self._blocks(name):
            yield from self._parsed(name, cells, first, are_times)
            first += len(cells)

    def numbers(self, name: str, *, are_times: bool = False) -> Array:
        """NaN stands for an empty cell."""
        values = np.fromiter(self.each_number(name, are_times=are_times), float, len(self))
        if np.isinf(values).any():
            raise MienError(f"{self.place(np.isinf(values))}: {name} is infinite")
        if (huge := abs(values) > _LARGEST).any():
            raise MienError(f"{self.place(huge)}: {name} is {values[huge][0]:g}, far too large")
        values[abs(values) < 1 / _LARGEST] *= 0
        return values

    def complete(self, name: str, *, are_times: bool = False) -> Array:
        """A column that every row must have a value in."""
        values = self.numbers(name, are_times=are_times)
        if np.isnan(values).any():
            raise MienError(f"{self.place(np.isnan(values))}: {name} is empty or NaN")
        return values

    def matrix(self, *names: str) -> Matrix:
        """Columns side by side, with zeros for those that the table lacks."""
        columns = (self.numbers(name) if name in self else np.zeros(len(self)) for name in names)
        return Matrix.of_columns(len(self), columns)

    def stack(self, *names: str) -> Matrix | None:
        """The same if the table has them all."""
        return self.matrix(*names) if all(name in self for name in names) else None

    def stack_any(self, *names: str) -> Matrix | None:
        """The same if it has any of them."""
        return self.matrix(*names) if any(name in self for name in names) else None

    def _blocks(self, name: str) -> Iterator[tuple[str, ...]]:
        self.used.add(name)
        index, place = self._kept.index(self.table.column(name) or 0), 0
        while place < self._disk.size:
            bounds = np.frombuffer(self._disk.read(place, 8 * (len(self._kept) + 1)), np.int64)
            start, end = bounds[index : index + 2].tolist()
            yield marshal.loads(self._disk.read(start, end - start))
            place = int(bounds[-1])

    def _parsed(
        self, name: str, cells: tuple[str, ...], first: int, are_times: bool
    ) -> list[float]:
        with suppress(ValueError):
            if "_" not in "".join(cells):  # plain numbers, as nearly always
                return list(map(float, cells))
        read = self.table.seconds if are_times else self.table.number
        values = []
        for row, cell in enumerate(cells, first):
            try:
                values.append(read(cell))
            except MienError:
                if cell.lower() not in self._words:
                    with located(f"{self.table.source.place(self._lines[row])}: {name}"):
                        raise
                self.words_met.add(cell.lower())
                values.append(self._words[cell.lower()])
        return values

    def _whole_rows(self, needed: list[int]) -> Iterator[list[str]]:
        """The cells that are kept."""
        place = self.table.source.place
        width = max(index for index, name in enumerate(self.table.header) if name) + 1
        for (line, cells), is_last in with_last_marked(self.table.each_row()):
            if is_last and _is_cut_off(cells, width, max(needed)):
                log.warning("%s: the last row is cut off, and is left out", place(line))
                return
            if len(cells) < width:
                raise MienError(
                    f"{place(line)}: this row has {len(cells)} cells and the header has {width}"
                )
            if len(self._lines) == MOST_ROWS or line >= 2**32:
                raise MienError(
                    f"{place(line)}: there are more rows than the limit of {MOST_ROWS:,}"
                )
            self._lines.append(line)
            yield [cells[index] for index in self._kept]


def with_last_marked(rows: Iterator[Row]) -> Iterator[tuple[Row, bool]]:
    row = next(rows, None)
    while row:
        following = next(rows, None)
        yield row, following is None
        row = following


def _is_cut_off(cells: list[str], width: int, last_needed: int) -> bool:
    # A spreadsheet pads a cut row with empty cells when it saves the file again.
    last = max((index for index, cell in enumerate(cells) if cell), default=0)
    ends_mid_number = re.fullmatch(r"-|-?[\d.,]+[eE][+-]?", cells[last])
    return len(cells) < width or last < last_needed or bool(ends_mid_number)
