"""OpenFace's output, one row at a time."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

import mien
from mien.face.units import Array, find
from mien.formats.recordings.openface import INTENSITY, gaze_in_head
from mien.formats.tables.table import column_key
from mien.plugins.input.trackers.follower import Sample

FULL_SCALE = 5.0
_USED = re.compile(r"face_id|confidence|success|pose_r[xyz]|gaze_(angle|0|1)_[xyz]|au\d\d?_r")


@dataclass(frozen=True)
class RowReader:
    """How to take a row's numbers."""

    confidence: float
    blink_gain: float
    face: int | None

    def sample(self, source: str, row: Mapping[str, float], scale: float) -> Sample | None:
        """`row` is keyed by OpenFace's columns in lower case. None if it is of another face."""
        face = row.get("face_id", 0)
        if self.face not in (None, face):
            return None
        who = f"{source} face {face:g}".strip()
        if row.get("success", 1) <= 0 or row.get("confidence", 1) < self.confidence:
            return Sample(who)
        if not all(abs(value) < 1e9 for value in row.values()):
            raise mien.MienError("a value is NaN or huge")
        levels = {
            match[1]: value / scale * (self.blink_gain if match[1] == "au45" else 1)
            for name, value in row.items()
            if (match := INTENSITY.fullmatch(name)) and find(match[1])
        }
        if not levels:
            raise mien.MienError("there are no action unit intensities; run OpenFace with -aus")
        head = None
        if "pose_rx" in row:
            head = np.array([-row.get("pose_ry", 0), -row["pose_rx"], row.get("pose_rz", 0)])
        return Sample(who, tuple(levels), np.array([*levels.values()]), head, _gaze(row, head))


class Header:
    """The first line of OpenFace's CSV."""

    def __init__(self, line: str) -> None:
        self._delimiter = max(",;\t", key=line.count)
        cells = line.strip().rstrip(self._delimiter).split(self._delimiter)
        names = [column_key(name.strip(' "\ufeff')) for name in cells]
        self._width = len(names)
        self._places = {name: place for place, name in enumerate(names) if _USED.fullmatch(name)}
        if not any(map(INTENSITY.fullmatch, self._places)):
            raise mien.MienError("the header has no columns like AU12_r; run OpenFace with -aus")

    def row(self, line: str) -> dict[str, float]:
        cells = line.split(self._delimiter)
        if len(cells) < self._width or any(cell.strip() for cell in cells[self._width :]):
            raise mien.MienError(f"a row has {len(cells)} cells and the header has {self._width}")
        return {name: _number(name, cells[place]) for name, place in self._places.items()}


def _number(name: str, cell: str) -> float:
    try:
        return float(cell.strip().strip('"').replace(",", "."))
    except ValueError:
        if "nan" in cell.lower():  # Windows writes -nan(ind)
            return math.nan
        raise mien.MienError(f"{name} is {cell!r:.60}, which is not a number") from None


def _gaze(row: Mapping[str, float], head: Array | None) -> Array | None:
    """OpenFace measures it from the camera, and mien in the head."""
    if "gaze_angle_x" in row:
        gaze = np.array([row["gaze_angle_x"], -row.get("gaze_angle_y", 0)])
    elif "gaze_0_x" in row:
        x, y, z = (sum(row.get(f"gaze_{eye}_{axis}", 0) for eye in "01") for axis in "xyz")
        gaze = np.array([math.atan2(x, abs(z)), -math.atan2(y, abs(z))])
    else:
        return None
    return gaze if head is None else gaze_in_head(gaze, head)
