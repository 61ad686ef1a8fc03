"""Tables, however they were saved: any delimiter, decimal commas, a title on top, or .xlsx."""

import csv
import io
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import time, timedelta
from functools import cached_property
from itertools import chain, islice
from typing import Any

from mien.errors import MienError, shorten
from mien.files import Source

Row = tuple[int, list[str]]
"""A line number and that line's cells."""
HeaderTest = Callable[[list[str]], int]
"""How many of a row's names the reader knows; 0 if the row cannot be its header."""

_DELIMITERS = ",;\t|"
_END = "\x1a"
_LONGEST_PREAMBLE = 100  # lines
_LONGEST_TITLE = 12  # lines from one that looks like a header to the real one
_MISSING = re.compile(r"|-|[+-]?nan(\(\w+\))?|#?n/?a|null|none", re.IGNORECASE)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \u00a0\u202f])\d{3}(\1\d{3})*(?!\1)[.,]\d+")
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass
class Table:
    source: Source
    header_line: int
    header: list[str]
    """The column names as `column_key` spells them."""
    rows: list[Row]
    """Those that are not blank, with spaces around the cells removed."""
    preamble: str = ""
    """What stands above the header."""

    def column(self, *names: str) -> int | None:
        """The place of the first of these columns that the table has."""
        for name in names:
            if self.header.count(name) > 1:
                place = self.source.place(self.header_line)
                raise MienError(f"{place}: the column {name!r} is there twice")
            if name in self.header:
                return self.header.index(name)
        return None

    def number(self, cell: str) -> float:
        """A cell's value, as typed or as a spreadsheet shows it. NaN for an empty cell."""
        try:
            if "_" not in cell:  # Python would read 1_0 as 10
                return float(cell)
        except ValueError:
            pass
        text = cell.replace("\u2212", "-").lstrip("'")
        if _MISSING.fullmatch(text):
            return math.nan
        if text.endswith("%"):
            return self.number(text[:-1].strip()) / 100
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        elif _THOUSANDS_OR_DECIMAL.fullmatch(text) and self._has_decimal_points:
            raise MienError(
                f"{cell!r} may have a decimal comma or a thousands mark, as other numbers here "
                "have decimal points; write it with a point or without the comma"
            )
        try:
            return float(text.replace(",", ".").replace("_", "?"))
        except ValueError:
            raise MienError(f"{shorten(cell)} is not a number") from None

    def seconds(self, cell: str) -> float:
        """A time, as seconds (`90`, `90 s`) or as on a stopwatch (`1:30`, `0:01:30`)."""
        if clock := _CLOCK.fullmatch(cell):
            return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + self.number(clock[3])
        return self.number(re.sub(r"(?<=\d)\s*s$", "", cell))

    @cached_property
    def _has_decimal_points(self) -> bool:
        cells = (cell for _, row in self.rows for cell in row)
        return any(re.fullmatch(r"[+-]?\d*\.\d+", cell) for cell in cells)


def column_key(name: str) -> str:
    """`  Face ID `, `face-id` and `face_id` are one name; `(s)` and `(0-1)` are dropped."""
    name = re.sub(r"\s*[(\[](s|secs?|seconds|0\W+1)[)\]]$", "", name.strip().lstrip("#").lower())
    return re.sub(r"[\s-]+", "_", name.strip())


def has_header(source: Source, is_header: HeaderTest) -> bool:
    """Whether the start of a file holds a table of the wanted kind."""
    return _find_header(source, is_header, quiet=True) is not None


def read_table(source: Source, is_header: HeaderTest) -> Table | None:
    """The table under the row that `is_header` likes best, if there is such a row."""
    found = _find_header(source, is_header, quiet=False)
    if found is None:
        return None
    (header_line, names), rest, preamble = found
    header = [column_key(name) for name in names]
    rows = []
    for line, cells in rest:
        # A header comes again where two files were joined.
        if not any(cells) or cells == names or cells[0].startswith("# "):
            continue
        if any(cells[len(header) :]):
            raise MienError(
                f"{source.place(line)}: this row has {len(cells)} cells and the header has "
                f"{len(header)}; a comma inside a number or a text needs quotes around the cell"
            )
        rows.append((line, cells))
    return Table(source, header_line, header, rows, preamble)


def _find_header(
    source: Source, is_header: HeaderTest, *, quiet: bool
) -> tuple[Row, Iterator[Row], str] | None:
    if source.is_spreadsheet:
        for rows in _sheets(source):
            skipped = _best((cells for _, cells in rows), is_header)
            if skipped is not None:
                above = "\n".join("\t".join(cells) for _, cells in rows[:skipped])
                return rows[skipped], iter(rows[skipped + 1 :]), above
        return None
    lines = source.text(quiet=quiet).split("\n")
    # A title may well hold words like "time" and "emotion", so spaces are tried last.
    for delimiters in (_DELIMITERS, " "):
        likeliest = [max(delimiters, key=line.count) for line in lines[:_LONGEST_PREAMBLE]]
        skipped = _best(map(str.split, lines, likeliest), is_header)
        if skipped is not None:
            split = _split(source, lines, skipped, likeliest[skipped])
            return next(split), split, "\n".join(lines[:skipped])
    return None


def _best(rows: Iterable[list[str]], is_header: HeaderTest) -> int | None:
    """The place of the header. A title may pass for one, but has fewer of the known names."""
    best, best_score = None, 0
    for index, cells in enumerate(islice(rows, _LONGEST_PREAMBLE)):
        if best is not None and index > best + _LONGEST_TITLE:
            break
        score = is_header([column_key(cell.strip().strip("\"'")) for cell in cells])
        if score > best_score:
            best, best_score = index, score
    return best


def _split(source: Source, lines: list[str], skipped: int, delimiter: str) -> Iterator[Row]:
    quote = "'" if lines[skipped].lstrip().startswith("'") else '"'
    # An open quote shows by the rows that it swallows, of which _END makes sure there is one.
    whole_row = max(lines[skipped].strip().count(delimiter), 1)
    body = (line.strip(" ") + "\n" for line in chain(lines[skipped:], [_END]))
    reader = csv.reader(body, delimiter=delimiter, quotechar=quote, skipinitialspace=True)
    start = skipped + 1
    try:
        for cells in reader:
            end = skipped + reader.line_num
            inner = (line for cell in cells for line in cell.split("\n")[1:]) if end > start else ()
            if any(line == _END or line.count(delimiter) >= whole_row > 1 for line in inner):
                raise csv.Error
            if cells != [_END]:
                yield start, [cell.strip() for cell in cells]
            start = end + 1
    except csv.Error:
        raise MienError(f"{source.place(start)}: a quote is opened here and not closed") from None


def _sheets(source: Source) -> Iterator[list[Row]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(source.data), data_only=data_only)
                for data_only in (True, False)
            )
    except Exception:  # a damaged zip fails in many ways
        raise MienError(f"{source.name}: cannot be read; save it as .xlsx or .csv") from None
    for sheet in sorted(results.worksheets, key=lambda sheet: sheet is not results.active):
        # A formula that no spreadsheet has worked out stays text, so it cannot pass for empty.
        yield [
            (line, [_cell_text(_result(*cells)) for cells in zip(*pair, strict=False)])
            for line, pair in enumerate(
                zip(sheet.rows, formulas[sheet.title].rows, strict=False), 1
            )
        ]


def _result(cell: Any, written: Any) -> object:
    return written.value if cell.value is None and cell.data_type == "n" else cell.value


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    if isinstance(value, time):
        return value.isoformat()
    return "" if value is None else str(value).strip()
