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


def place(
    points: Array, eyes: Array | None, mouth: Array | None, moved: Array, *, lids: bool
) -> Placing:
    """`eyes` are the left and the right one's centres or `lids`; `moved` is what morphs move."""
    if eyes is None or not np.linalg.norm(eyes[0] - eyes[1]) > 0:
        return _by_outline(points, mouth, moved)
    middle, apart = eyes.mean(axis=0), float(np.linalg.norm(eyes[0] - eyes[1]))
    near = points[np.linalg.norm(points - middle, axis=1) < 4 * apart]
    axes = _axes(eyes, mouth, near) if len(near) else np.eye(3)
    scale = 2 * EYES[0, 0] / apart
    seen = (near - middle) @ axes * scale
    crown = seen[abs(seen[:, 0]) < EYES[0, 0], 1].max(initial=_CROWN)
    scale *= max(_CROWN / crown, 0.7)  # make room for a large skull, but not for any hat
    scale = 1.0 if 0.9 < scale < 1.1 else scale
    return Placing(middle - (axes @ _LIDS / scale if lids else 0), axes, scale)


def _axes(eyes: Array, mouth: Array | None, near: Array) -> Array:
    """glTF says that a model stands along y and faces +z, but not every exporter obeys."""
    left = unit(eyes[0] - eyes[1])
    left = _nearest_axis(left) if abs(left).max() > 0.98 else left
    up = np.array([0.0, 1, 0]) if mouth is None else _nearest_axis(eyes.mean(axis=0) - mouth)
    if abs(left @ up) > 0.5 or not up.any():
        return np.eye(3)
    forward = unit(np.cross(left, up))
    depths = near @ forward
    if mouth is not None and mouth @ forward < (depths.min() + depths.max()) / 2:
        forward = -forward  # the rig's left is the viewer's
    return np.column_stack([np.cross(up, forward), up, forward])


def _nearest_axis(direction: Array) -> Array:
    return np.asarray(np.sign(direction) * (np.arange(3) == abs(direction).argmax()))


def _by_outline(points: Array, mouth: Array | None, moved: Array) -> Placing:
    """With no eyes to go by, the head is what stands above the mouth or the moving part."""
    mouth = moved.mean(axis=0) if mouth is None else mouth
    reach = 2 * np.ptp(moved, axis=0).max()
    above = points[abs(points - mouth)[:, [0, 2]].max(axis=1) <= reach]
    height = max(above[:, 1].max(initial=mouth[1]) - mouth[1], reach / 4)
    scale = (_CROWN - 0.01 - MOUTH[1]) / height if height else 1.0
    return Placing(mouth - MOUTH / scale, np.eye(3), scale)
