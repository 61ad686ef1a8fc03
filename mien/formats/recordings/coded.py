"""Tables that people coded by FACS, with its letters, or with a blank for a unit that is absent."""

import logging
from collections.abc import Iterator
from itertools import islice

from mien.formats.tables.table import Row, Table

log = logging.getLogger(__name__)

LETTERS = {"a": 1, "b": 2, "c": 3, "d": 4, "e": 5}

_MARKS = {*LETTERS, *"12345"}
_ROWS_LOOKED_AT = 1000


def with_blanks_as_zero(table: Table, names: list[str]) -> Table:
    """Only if it has no zeros of its own. Elsewhere a blank is a gap, or a face that was lost."""
    places = {table.header.index(name) for name in names}
    is_partly_blank = False
    for _, cells in islice(table.each_row(), _ROWS_LOOKED_AT):
        row = {cell.lower() for place, cell in enumerate(cells) if place in places}
        if not row - {""} <= _MARKS:
            return table
        is_partly_blank |= "" in row and len(row) > 1
    if not is_partly_blank:
        return table

    def filled(rows: Iterator[Row]) -> Iterator[Row]:
        for line, cells in rows:
            yield line, [cell or "0" if n in places else cell for n, cell in enumerate(cells)]

    log.info("%s: reading a blank cell as a unit that is absent", table.source.name)
    return table.edited(filled)
