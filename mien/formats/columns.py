"""A detector's table as columns of numbers."""

import logging
import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mien.errors import MienError, located
from mien.face.units import Array
from mien.formats.table import Table

log = logging.getLogger(__name__)

_FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


class Columns:
    def __init__(
        self, table: Table, needed: list[str], words: Mapping[str, float] = _FLAGS
    ) -> None:
        """A whole row has values in the `needed` columns. `words` may stand for numbers."""
        self._words = words
        self.table = table
        self.name = table.source.name
        self._rows = self._whole_rows([table.header.index(name) for name in needed])
        if not self._rows:
            raise MienError(f"{table.source.place(table.header_line)}: no rows follow the header")

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self.table.header

    def first_of(self, *names: str) -> str | None:
        return next((name for name in names if name in self), None)

    def place(self, rows: NDArray[np.bool_]) -> str:
        """The first of the marked rows."""
        return self.table.source.place(self._rows[int(rows.argmax())][0])

    def cells(self, name: str) -> list[str]:
        index = self.table.column(name) or 0
        return [cells[index] if index < len(cells) else "" for _, cells in self._rows]

    def numbers(self, name: str, *, are_times: bool = False) -> Array:
        """NaN stands for an empty cell."""
        read = self.table.seconds if are_times else self.table.number
        values = np.empty(len(self))
        for row, cell in enumerate(self.cells(name)):
            try:
                values[row] = read(cell)
            except MienError:
                if cell.lower() not in self._words:
                    with located(f"{self.table.source.place(self._rows[row][0])}: {name}"):
                        raise
                values[row] = self._words[cell.lower()]
        if np.isinf(values).any():
            raise MienError(f"{self.place(np.isinf(values))}: {name} is infinite")
        return values

    def complete(self, name: str, *, are_times: bool = False) -> Array:
        """A column that every row must have a value in."""
        values = self.numbers(name, are_times=are_times)
        if np.isnan(values).any():
            raise MienError(f"{self.place(np.isnan(values))}: {name} is empty or NaN")
        return values

    def stack(self, *names: str) -> Array | None:
        """Several columns side by side, if the table has them all."""
        if not all(name in self for name in names):
            return None
        return np.column_stack([self.numbers(name) for name in names])

    def stack_any(self, *names: str) -> Array | None:
        """The same if it has any of them, with zeros for the others."""
        if not any(name in self for name in names):
            return None
        return np.column_stack(
            [self.numbers(n) if n in self else np.zeros(len(self)) for n in names]
        )

    def _whole_rows(self, needed: list[int]) -> list[tuple[int, list[str]]]:
        rows, place = self.table.rows, self.table.source.place
        width = max(index for index, name in enumerate(self.table.header) if name) + 1
        if rows:
            line, cells = rows[-1]
            # A spreadsheet pads a cut row with empty cells when it saves the file again.
            filled = max(index for index, cell in enumerate(cells) if cell) + 1
            ends_mid_number = re.fullmatch(r"-|-?[\d.,]+[eE][+-]?", cells[filled - 1])
            if len(cells) < width or filled <= max(needed) or ends_mid_number:
                log.warning("%s: the last row is cut off, and is left out", place(line))
                rows = rows[:-1]
        for line, cells in rows:
            if len(cells) < width:
                raise MienError(
                    f"{place(line)}: this row has {len(cells)} cells and the header has {width}"
                )
        return rows
