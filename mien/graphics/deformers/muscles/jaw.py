"""Jaw rotation (section 2.4.4, after Parke)."""

from typing import Any

import numpy as np

from mien.face.units import Array
from mien.graphics.deformers.muscles.anatomy import Anatomy
from mien.graphics.deformers.muscles.table import entry
from mien.graphics.head.geometry import ramp
from mien.graphics.head.model import Floats


def turned(from_pivot: Any, angle: Any) -> Any:
    """How far points move in y and z as they turn about the x axis, their front going up."""
    _, y, z = from_pivot.T
    cos, sin = np.cos(angle) - 1, np.sin(angle)
    return np.column_stack([y * cos + z * sin, z * cos - y * sin])


def jaw_share(lowness: Array) -> Array:
    """None in the upper lip's middle, a third at the corners, and all in the lower lip's middle."""
    return 1 / 3 + lowness / 2 + lowness**2 / 6


class Jaw:
    def __init__(self, anatomy: Anatomy) -> None:
        _, y, z = anatomy.at.T
        off_neck = ramp(-150, -108, y + 0.3 * z.clip(None, 0)) * ramp(-80, -15, z)
        share = jaw_share(anatomy.lowness) * off_neck * ramp(-20, -55, y)
        share *= anatomy.is_skin | anatomy.is_hair
        inside = anatomy.jaw_morph[anatomy.is_in_mouth]
        share[anatomy.is_in_mouth] = ramp(0.03, 0.1, inside / inside.max(initial=1e-9))
        self._moved = np.flatnonzero(share)
        self._angles = (-np.radians(entry("m19")["turn"]) * share[self._moved]).astype("f4")
        pivot = anatomy.point(entry("m19")["pivot"])
        self._from_pivot = (anatomy.points[self._moved] - pivot).astype("f4")

    def open(self, moves: Floats, level: float) -> None:
        from_pivot = self._from_pivot + moves.take(self._moved, axis=0)
        moves[self._moved, 1:] += turned(from_pivot, self._angles * level)
