"""Tables, however they were saved: any delimiter, decimal commas, a title on top, or .xlsx."""

import csv
import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import time, timedelta
from functools import cached_property
from itertools import chain, islice

from mien.errors import MienError, shorten
from mien.files import Source

Row = tuple[int, list[str]]
"""A line number and that line's cells."""
HeaderTest = Callable[[list[str]], bool]

_DELIMITERS = ",;\t| "
_LONGEST_PREAMBLE = 100  # lines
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
    """`  Face ID `, `face-id` and `face_id` are one name; a unit of `(s)` is dropped."""
    name = re.sub(r"\s*[(\[](s|secs?|seconds)[)\]]$", "", name.strip().lstrip("#").lower())
    return re.sub(r"[\s-]+", "_", name.strip())


def has_header(source: Source, is_header: HeaderTest) -> bool:
    """Whether the start of a file holds a table of the wanted kind."""
    return _find_header(source, is_header, quiet=True) is not None


def read_table(source: Source, is_header: HeaderTest) -> Table | None:
    """The table under the first row that `is_header` accepts, if there is such a row."""
    found = _find_header(source, is_header, quiet=False)
    if found is None:
        return None
    (header_line, names), rest = found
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
    return Table(source, header_line, header, rows)


def _find_header(
    source: Source, is_header: HeaderTest, *, quiet: bool
) -> tuple[Row, Iterator[Row]] | None:
    if source.is_spreadsheet:
        readings = _sheets(source)
    else:
        lines = source.text(quiet=quiet).split("\n")
        readings = _splittings(source, lines, is_header)
    for rows in readings:
        for row in islice(rows, _LONGEST_PREAMBLE):
            if is_header([column_key(cell) for cell in row[1]]):
                return row, rows
    return None


def _splittings(source: Source, lines: list[str], is_header: HeaderTest) -> list[Iterator[Row]]:
    """The text from its header on, split by the delimiter that the header uses."""
    # A title may well hold words like "time" and "emotion", so spaces are tried last.
    for delimiters in (_DELIMITERS[:-1], " "):
        for skipped, line in enumerate(lines[:_LONGEST_PREAMBLE]):
            counts = Counter({delimiter: line.count(delimiter) for delimiter in delimiters})
            delimiter = counts.most_common(1)[0][0]
            names = [column_key(name.strip().strip("\"'")) for name in line.split(delimiter)]
            if is_header(names):
                return [_split(source, lines, skipped, delimiter)]
    return []


def _split(source: Source, lines: list[str], skipped: int, delimiter: str) -> Iterator[Row]:
    quote = "'" if lines[skipped].lstrip().startswith("'") else '"'
    body = (line.strip(" ") + "\n" for line in islice(lines, skipped, None))
    reader = csv.reader(body, delimiter=delimiter, quotechar=quote, skipinitialspace=True)
    start = skipped + 1
    try:
        for cells in reader:
            yield start, [cell.strip() for cell in cells]
            start = skipped + reader.line_num + 1
    except csv.Error as error:
        raise MienError(f"{source.place(start)}: {error}; is a quote left open?") from None


def _sheets(source: Source) -> list[Iterator[Row]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(source.data), data_only=True)
    except Exception:  # a damaged zip fails in many ways
        raise MienError(f"{source.name}: cannot be read; save it as .xlsx or .csv") from None
    sheets = dict.fromkeys(chain([book.active], book.worksheets))
    return [
        enumerate(([_cell_text(value) for value in row] for row in sheet.values), start=1)
        for sheet in sheets
        if sheet in book.worksheets
    ]


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    if isinstance(value, time):
        return value.isoformat()
    return "" if value is None else str(value).strip()
