"""Puts a model where the built-in head is, whatever its size, place and heading."""

from dataclasses import dataclass

import numpy as np

from mien.face.units import Array
from mien.graphics.head.geometry import unit

# The built-in head's, in metres.
EYES = np.array([[0.029, 0, 0], [-0.029, 0, 0]])
MOUTH = np.array([0, -0.064, 0.018])
_LIDS = np.array([0, 0.003, 0.013])  # from the eyes' centres
_CROWN = 0.13


@dataclass(frozen=True)
class Placing:
    origin: Array
    axes: Array
    """Columns: the face's left, up and forward in the model's space."""
    scale: float

    def points(self, points: Array) -> Array:
        return np.asarray((points - self.origin) @ self.axes * self.scale)


@dataclass(frozen=True)
class Marks:
    """Places in the model's space; any may be unknown."""

    eyes: Array | None
    """The left and the right one's centres, or their fronts."""
    are_fronts: bool
    lids: Array | None
    mouth: Array | None
    head_bone: Array | None


def place(points: Array, marks: Marks, moved: Array, *, is_upright: bool) -> Placing:
    """`moved` is the face's points. A model that `is_upright` stands along y and faces +z."""
    eyes = marks.eyes
    if eyes is None or not np.linalg.norm(eyes[0] - eyes[1]) > 0:
        return _by_outline(points, marks.mouth, moved)
    middle, apart = eyes.mean(axis=0), float(np.linalg.norm(eyes[0] - eyes[1]))
    near = points[np.linalg.norm(points - middle, axis=1) < 4 * apart]
    axes = np.eye(3) if is_upright or not len(near) else _axes(eyes, marks, near)
    scale = 2 * EYES[0, 0] / apart
    seen = (near - middle) @ axes * scale
    crown = seen[abs(seen[:, 0]) < EYES[0, 0], 1].max(initial=_CROWN)
    scale *= max(_CROWN / crown, 0.7)  # make room for a large skull, but not for any hat
    scale = 1.0 if 0.9 < scale < 1.1 else scale
    return Placing(middle - (axes @ _LIDS / scale if marks.are_fronts else 0), axes, scale)


def _axes(eyes: Array, marks: Marks, near: Array) -> Array:
    """glTF says that a model stands along y and faces +z. That holds unless the face denies it."""
    left = unit(eyes[0] - eyes[1])
    left = _nearest_axis(left) if abs(left).max() > 0.98 else left
    up = _up(eyes, marks)
    if abs(left @ up) > 0.5 or not up.any():
        return np.eye(3)
    forward = unit(np.cross(left, up))
    depths = near @ forward
    middle = (depths.min() + depths.max()) / 2
    if marks.head_bone is not None:  # hair or a hat's brim would move the outline's middle
        middle = marks.head_bone @ forward
    if marks.mouth is not None and marks.mouth @ forward < middle:
        forward = -forward  # the rig's left is the viewer's
    return np.column_stack([np.cross(up, forward), up, forward])


def _up(eyes: Array, marks: Marks) -> Array:
    usual = np.array([0.0, 1, 0])
    if marks.mouth is None:
        return usual
    if marks.lids is not None:  # they lie on the face, as the mouth does
        rise = marks.lids.mean(axis=0) - marks.mouth
        return usual if rise[1] > 0.7 * abs(rise).max() else _nearest_axis(rise)
    # Eyes' bones may lie further behind the mouth than above it.
    middle, margin = eyes.mean(axis=0), 0.3 * np.linalg.norm(eyes[0] - eyes[1])
    is_over_neck = marks.head_bone is None or middle[1] > marks.head_bone[1] - margin
    is_usual = middle[1] > marks.mouth[1] + margin and is_over_neck
    return usual if is_usual else _nearest_axis(middle - marks.mouth)


def _nearest_axis(direction: Array) -> Array:
    return np.asarray(np.sign(direction) * (np.arange(3) == abs(direction).argmax()))


def _by_outline(points: Array, mouth: Array | None, moved: Array) -> Placing:
    """With no eyes to go by, the head is what stands above the mouth or the moving part."""
    if mouth is None:
        low, high = moved.min(axis=0), moved.max(axis=0)
        mouth = low + (high - low) * (0.5, 0.3, 1)
    reach = 2 * np.ptp(moved, axis=0).max()
    above = points[abs(points - mouth)[:, [0, 2]].max(axis=1) <= reach]
    height = max(above[:, 1].max(initial=mouth[1]) - mouth[1], reach / 4)
    scale = (_CROWN - 0.01 - MOUTH[1]) / height if height else 1.0
    return Placing(mouth - MOUTH / scale, np.eye(3), scale)
