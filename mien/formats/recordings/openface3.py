"""OpenFace 3.0's table, which has a face's eight units in one cell."""

import logging
from collections.abc import Iterator
from dataclasses import replace

from mien.base.errors import MienError, shorten
from mien.formats.recordings.columns import Columns, with_last_marked
from mien.formats.recordings.readings import checked, levels, read_values
from mien.formats.recordings.recording import Hints, Recording
from mien.formats.recordings.timing import timed
from mien.formats.tables.table import Row, Table

log = logging.getLogger(__name__)

# The file does not name them. This is the order of the labels in the project's demo2.py.
_UNITS = ["au01", "au02", "au04", "au06", "au09", "au12", "au25", "au26"]
_OWN = {"action_units", "face_detection", "landmarks", "face_id", "gaze_yaw", "gaze_pitch"}
# Its timestamp is when a frame was processed, not when it was filmed.
_DROPPED = {"timestamp", "action_units", "face_detection", "landmarks"}


def is_header(names: list[str]) -> int:
    count = len(_OWN.intersection(names))
    return count if "action_units" in names and count >= 3 else 0


def read_stills(table: Table, hints: Hints) -> tuple[Columns, Recording]:
    kept = [n for n, name in enumerate(table.header) if name and name not in _DROPPED]
    packed, face = table.header.index("action_units"), table.column("face_id")
    stamp = table.column("timestamp")

    def unpacked(rows: Iterator[Row]) -> Iterator[Row]:
        is_stamped = False
        for (line, cells), is_last in with_last_marked(rows):
            if is_last and len(cells) <= packed:
                yield line, [""]  # cut off
                return
            cells = cells + [""] * (len(table.header) - len(cells))
            if stamp is not None:
                if any(map(str.isdigit, cells[stamp])):
                    is_stamped = True
                elif cells[stamp] or is_stamped:
                    raise MienError(
                        f"{table.source.place(line)}: timestamp: {shorten(cells[stamp])} is not a "
                        "time; if this row holds totals or units, delete it"
                    )
            scores = cells[packed].strip("[] ").replace(",", " ").split() or ["nan"] * len(_UNITS)
            if len(scores) != len(_UNITS):
                raise MienError(
                    f"{table.source.place(line)}: action_units has {len(scores)} numbers, and "
                    f"OpenFace 3 writes {len(_UNITS)}"
                )
            if face is not None:
                cells[face] = cells[face] or "0"  # it is empty where no face was found
            yield line, [*scores, *(cells[n] for n in kept)]

    header = [*_UNITS, *(table.header[n] for n in kept)]
    columns = Columns(replace(table.edited(unpacked), header=header), _UNITS)
    log.info("%s: reading OpenFace 3's scores as %s", columns.name, ", ".join(_UNITS).upper())
    values, tracked = read_values(columns, _UNITS, hints.confidence)
    au = levels(columns, _UNITS, values, hints.scale, 1)
    return columns, Recording.of_stills(_UNITS, au, tracked)


def in_motion(columns: Columns, stills: Recording, hints: Hints) -> Recording:
    """Its gaze is in radians, to the subject's right and up. It gives no head pose."""
    angles = columns.stack("gaze_yaw", "gaze_pitch")
    gaze = checked(columns, angles and angles.times([-1, 1]), stills.tracked, "gaze")
    return replace(timed(columns, stills, hints.fps), gaze=gaze)
