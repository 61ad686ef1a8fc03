"""Emotient's FACET, as iMotions exports it.

The head's signs were checked against one export's landmarks, with correlations of 0.84 (yaw), 0.43
(pitch) and 0.53 (roll).
"""

import logging
import re
from dataclasses import replace

from mien.face import units
from mien.formats.recordings import imotions
from mien.formats.recordings.columns import Columns
from mien.formats.recordings.readings import head_from_degrees, read_values
from mien.formats.recordings.recording import Hints, Recording
from mien.formats.recordings.timing import timed
from mien.formats.tables.table import Table

log = logging.getLogger(__name__)

FULL_EVIDENCE = 2.0  # ours. Evidence is the log10 of the odds, so this is 100 to 1.


def is_header(names: list[str]) -> int:
    count = len(_unit_columns(names))
    return count and count + ("timestamp" in names)


def read_stills(table: Table, hints: Hints) -> tuple[Columns, Recording]:
    names = _unit_columns(table.header)
    columns = imotions.face_columns(table, list(names))
    evidence, tracked = read_values(columns, list(names), hints.confidence)
    full = hints.scale or FULL_EVIDENCE
    log.info(
        "%s: FACET's evidence from 0 to %g is the intensity (option: scale)", columns.name, full
    )
    au = evidence.map(lambda block: block.clip(0, full) / full)
    return columns, Recording.of_stills(names.values(), au, tracked)


def in_motion(columns: Columns, stills: Recording, hints: Hints) -> Recording:
    """Yaw turns to the subject's left, Pitch down, Roll toward the right shoulder."""
    pose = columns.stack("yaw_degrees", "pitch_degrees", "roll_degrees")
    head = head_from_degrees(columns, pose and pose.times([1, -1, -1]), stills.tracked)
    if hints.fps or "timestamp" not in columns:
        return replace(timed(columns, stills, hints.fps, any_unit=True), head=head)
    return replace(stills, t=imotions.times(columns), head=head)


def _unit_columns(header: list[str]) -> dict[str, str]:
    matches = (re.fullmatch(r"(au\d\d?)[_.]?evidence", name) for name in header)
    return {match[0]: match[1] for match in matches if match and units.find(match[1])}
