"""LibreFace's table, of one image or of a video."""

import logging
import re
from dataclasses import replace

import numpy as np

from mien.face import units
from mien.formats.recordings.columns import Columns
from mien.formats.recordings.openface import eyes_in_head
from mien.formats.recordings.readings import checked, head_from_degrees, levels, read_values
from mien.formats.recordings.recording import Hints, Recording
from mien.formats.recordings.timing import timed
from mien.formats.tables.table import Table

log = logging.getLogger(__name__)


def is_header(names: list[str]) -> int:
    return len(_unit_columns(names))


def read_stills(table: Table, hints: Hints) -> tuple[Columns, Recording]:
    names = _unit_columns(table.header)
    columns = Columns(table, list(names))
    log.info("%s: reading LibreFace's intensities, and not its presences", columns.name)
    values, tracked = read_values(columns, list(names), hints.confidence)
    au = levels(columns, list(names), values, hints.scale, 5)
    return columns, Recording.of_stills(names.values(), au, tracked)


def in_motion(columns: Columns, stills: Recording, hints: Hints) -> Recording:
    head = head_from_degrees(columns, columns.stack("yaw", "pitch", "roll"), stills.tracked)
    # Degrees from the camera, to the picture's right and up, by its angles_to_vector.
    angles = columns.stack("gaze_yaw", "gaze_pitch")
    gaze = checked(columns, angles and angles.map(np.radians), stills.tracked, "gaze")
    return replace(timed(columns, stills, hints.fps), head=head, gaze=eyes_in_head(gaze, head))


def _unit_columns(header: list[str]) -> dict[str, str]:
    """A bare `au_12` is a presence."""
    matches = (re.fullmatch(r"(au_?\d\d?)_intensity", name) for name in header)
    return {match[0]: match[1] for match in matches if match and units.find(match[1])}
