"""What iMotions' exports have in common, whichever detector filled them."""

from collections.abc import Iterator

from mien.face.units import Array
from mien.formats.recordings.columns import Columns
from mien.formats.recordings.timing import onward
from mien.formats.tables.table import Row, Table

_OWN_COLUMNS = {"studyname", "eventsource", "stimulusname", "sourcestimuliname", "samplenumber"}


def is_export(table: Table) -> bool:
    return "timestamp" in table.header and not _OWN_COLUMNS.isdisjoint(table.header)


def face_columns(table: Table, names: list[str]) -> Columns:
    """The detector's rows, without those of other sensors and of markers."""
    places = [table.header.index(name) for name in names]
    count = table.column("nooffaces", "number_of_faces")

    def of_faces(rows: Iterator[Row]) -> Iterator[Row]:
        for line, cells in rows:
            whole = cells + [""] * (len(table.header) - len(cells))
            if any(whole[place] for place in places):
                yield line, whole if len(cells) > max(places) + 1 else cells
            elif count is not None and whole[count]:
                yield line, ["nan" if n in places else cell for n, cell in enumerate(whole)]

    return Columns(table.edited(of_faces), names)


def times(columns: Columns) -> Array:
    """Timestamp counts milliseconds, and may start again with each stimulus."""
    return onward(columns, columns.complete("timestamp") / 1000)
