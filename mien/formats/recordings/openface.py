"""OpenFace 1.x and 2.x: what its columns mean."""

import re
from itertools import accumulate

import numpy as np

from mien.face.units import Array
from mien.formats.recordings.columns import Columns
from mien.formats.tables.lazy_rows import Matrix

INTENSITY = re.compile(r"(au\d\d?)_r")
PRESENCE = re.compile(r"(au\d\d?)_c")


def is_header(names: list[str]) -> bool:
    """True also for OpenFace's output without action units, so that the error can say so."""
    return "confidence" in names and not {"x_0", "pose_rx", "gaze_0_x"}.isdisjoint(names)


def head(columns: Columns) -> Matrix | None:
    """Ry turns to the subject's right, Rx pitches down, Rz rolls toward the left shoulder."""
    pose = columns.stack("pose_ry", "pose_rx", "pose_rz")
    return pose and pose.times([-1, -1, 1])


def gaze_from_camera(columns: Columns) -> Matrix | None:
    """Yaw and pitch. Unlike Ry, gaze_angle_x is positive to the subject's left."""
    angles = columns.stack("gaze_angle_x", "gaze_angle_y")
    eyes = [columns.stack(*(f"gaze_{eye}_{axis}" for axis in "xyz")) for eye in "01"]
    if angles is None and eyes[0] and eyes[1]:
        sight = eyes[0].map(np.add, eyes[1])  # 1.x has only vectors, which point along -z
        angles = sight.map(lambda block: np.arctan2(block[:, :2], np.abs(block[:, 2:])))
    return angles and angles.times([1, -1])


def gaze_in_head(gaze: Array, head: Array) -> Array:
    """Take the head's turn out of a gaze that was measured from the camera. One row, or many."""
    yaw, pitch = (gaze - head[..., :2]).T
    cos, sin = np.cos(head[..., 2]), np.sin(head[..., 2])
    return np.stack([yaw * cos - pitch * sin, yaw * sin + pitch * cos], axis=-1)


def eyes_in_head(gaze: Matrix | None, head: Matrix | None) -> Matrix | None:
    """The same for a whole recording, which may lack either."""
    return gaze.map(gaze_in_head, head) if gaze and head else gaze


def is_unscaled(columns: Columns, values: Matrix) -> bool:
    """Whether intensities that stay under 1 are still OpenFace's own, from a calm face.

    2.x writes two decimals, and dividing by 5 brings a third. 1.x writes many, and presences.
    """

    def has_two_decimals(factor: int) -> bool:
        scaled = (block * factor for block in values.blocks())
        return all(np.allclose(block, block.round(2), rtol=0, atol=1e-6) for block in scaled)

    has_presences = any(PRESENCE.fullmatch(name) for name in columns.table.header)
    if has_two_decimals(1):  # so has a table made by hand, but it has few different values
        seen = accumulate(map(np.unique, values.blocks()), np.union1d)
        return has_presences or any(len(different) > 30 for different in seen)
    return has_presences and "gaze_angle_x" not in columns and not has_two_decimals(5)
