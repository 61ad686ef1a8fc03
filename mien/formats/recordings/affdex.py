"""Affectiva's Affdex, from its SDK (`browFurrow`) or from iMotions (`Brow Furrow`)."""

import logging
from dataclasses import replace

import numpy as np

from mien.formats.recordings import imotions
from mien.formats.recordings.columns import Columns
from mien.formats.recordings.readings import head_from_degrees, levels, read_values
from mien.formats.recordings.recording import Hints, Recording
from mien.formats.recordings.timing import FRAME_COLUMNS, TIME_COLUMNS, as_face_numbers, timed
from mien.formats.tables.table import Table

log = logging.getLogger(__name__)

# Smirk is left out, as it does not say which side.
_UNITS = {
    "innerbrowraise": "AU01",
    "browraise": "AU02",
    "browfurrow": "AU04",
    "eyewiden": "AU05",
    "cheekraise": "AU06",
    "lidtighten": "AU07",
    "nosewrinkle": "AU09",
    "upperlipraise": "AU10",
    "smile": "AU12",
    "dimpler": "AU14",
    "lipcornerdepressor": "AU15",
    "chinraise": "AU17",
    "lippucker": "AU18",
    "lipstretch": "AU20",
    "lippress": "AU24",
    "mouthopen": "AU25",
    "jawdrop": "AU26",
    "lipsuck": "AU28",
    "eyeclosure": "AU43",
}


def is_header(names: list[str]) -> int:
    """These are everyday words, so a few of them make a header only beside a time."""
    count = len(_unit_columns(names))
    is_timed = not {*TIME_COLUMNS, *FRAME_COLUMNS}.isdisjoint(names)
    return count + is_timed if count >= (2 if is_timed else 5) else 0


def read_stills(table: Table, hints: Hints) -> tuple[Columns, Recording]:
    names = _unit_columns(table.header)
    read = imotions.face_columns if imotions.is_export(table) else Columns
    columns = read(table, list(names))
    values, tracked = read_values(columns, list(names), hints.confidence)
    au = levels(columns, list(names), values, hints.scale, 100)
    if hints.scale is None:
        log.log(
            logging.WARNING if values.max() <= 1 else logging.INFO,
            "%s: reading Affdex's scores on a 0-100 scale; the highest is %.3g (option: scale)",
            *(columns.name, values.max()),
        )
    return columns, Recording.of_stills(names.values(), au, tracked)


def in_motion(columns: Columns, stills: Recording, hints: Hints) -> Recording:
    head = head_from_degrees(columns, columns.stack("yaw", "pitch", "roll"), stills.tracked)
    if imotions.is_export(columns.table) and not hints.fps:
        return replace(stills, t=imotions.times(columns), head=head)
    recording = replace(timed(columns, stills, hints.fps, any_unit=True), head=head)
    # A lone face gets a new number each time it is found again, so numbers count only in a crowd.
    if "faceid" in columns and len(np.unique(recording.t)) < len(recording.t):
        return replace(recording, face=as_face_numbers(columns.numbers("faceid")))
    return recording


def _unit_columns(header: list[str]) -> dict[str, str]:
    keys = {name: name.replace("_", "").replace(".", "") for name in header}
    return {name: _UNITS[key] for name, key in keys.items() if key in _UNITS}
