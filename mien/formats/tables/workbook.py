"""The cells of an .xlsx workbook, as text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import time, timedelta
from itertools import islice
from typing import Any

from mien.base.errors import MienError
from mien.base.files import Source

LARGEST_WORKBOOK = 250_000_000  # bytes, unpacked
MOST_CELLS = 10_000_000  # of a sheet, with the empty ones among them
_MOST_ROWS = 2**20  # Excel's


def sheets(source: Source, most_rows: int | None = None) -> Iterator[list[list[str]]]:
    """Each sheet's rows, the active sheet first. Rows are equally long, unless they are blank."""
    import openpyxl

    with _as_our_error(source):
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > LARGEST_WORKBOOK:
                raise _too_large(source, f"it unpacks to over {LARGEST_WORKBOOK / 1e6:g} MB")
        results, formulas = (
            openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=data_only)
            for data_only in (True, False)
        )
        in_order = sorted(results.worksheets, key=lambda sheet: sheet is not results.active)
    for sheet in in_order:
        with _as_our_error(source):
            rows = _rows(source, sheet, formulas[sheet.title], most_rows)
        yield rows


def _rows(source: Source, results: Any, formulas: Any, most_rows: int | None) -> list[list[str]]:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # some programs state a wrong size
    rows: list[list[str]] = []
    blank: list[str] = []
    width = filled = 0
    for pair in islice(zip(results.rows, formulas.rows, strict=False), most_rows):
        if len(rows) == _MOST_ROWS:
            raise _too_large(source, f"a sheet has over {_MOST_ROWS:,} rows")
        if not pair[0]:
            rows.append(blank)
            continue
        cells = [_cell_text(_result(*both)) for both in zip(*pair, strict=False)]
        rows.append(cells if any(cells) else blank)
        width, filled = max(width, len(cells)), filled + 1
        if width * filled > MOST_CELLS:
            raise _too_large(source, f"a sheet spans over {MOST_CELLS:,} cells")
    for cells in filter(None, rows):
        cells += [""] * (width - len(cells))
    return rows


def _result(cell: Any, written: Any) -> object:
    """A formula that no spreadsheet has worked out stays text, so it cannot pass for empty."""
    return written.value if cell.value is None and cell.data_type == "n" else cell.value


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    if isinstance(value, time):
        return value.isoformat()
    return "" if value is None else str(value).strip()


def _too_large(source: Source, why: str) -> MienError:
    return MienError(f"{source.name}: {why}, which is the limit for a workbook; save it as .csv")


@contextmanager
def _as_our_error(source: Source) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            yield
    except MienError:
        raise
    except Exception:  # a damaged zip fails in many ways
        raise MienError(f"{source.name}: cannot be read; save it as .xlsx or .csv") from None
