"""The lips: their B-spline surface, Orbicularis Oris, and how they meet (sections 2.3.2, 2.4.2)."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from mien.face.units import Array
from mien.graphics.deformers.muscles.anatomy import CORNER_X, SLIT_Y, Anatomy, oval
from mien.graphics.head.geometry import ramp
from mien.graphics.head.model import Floats

_COLUMNS, _ROWS = 12, 6  # for each lip: together, the thesis' 24 by 6
_HALF_WIDTH, _HEIGHT = 30, 16  # of the patch, on the template


def spline(anatomy: Anatomy) -> tuple[sparse.csr_array, Array]:
    """Each vertex's weights for the control points, and how far it belongs to the lips."""
    x, y, z = anatomy.at.T
    height = abs(y - SLIT_Y)
    share = ramp(_HALF_WIDTH, 20, abs(x)) * ramp(_HEIGHT, 9, height) * ramp(8, 16, z)
    share *= anatomy.is_skin
    lips = np.flatnonzero(share)
    along = _basis((x[lips] / _HALF_WIDTH + 1) / 2, _COLUMNS)
    across = _basis(height[lips] / _HEIGHT, _ROWS)
    # The two halves are joined where the lips are.
    lower = (1 + anatomy.below[lips] * ramp(0, 0.5, abs(anatomy.lowness[lips]))) / 2
    weights = np.einsum("lp,pc,pr->plcr", [1 - lower, lower], along, across).reshape(len(lips), -1)
    to_mesh = sparse.eye_array(len(x), format="csc")[:, lips]
    return sparse.csr_array(to_mesh @ sparse.csr_array(weights[:, weights.any(axis=0)])), share


def _basis(place: Array, count: int) -> Array:
    knots = np.pad(np.linspace(0, 1, count - 2), 3, mode="edge")
    return np.asarray(BSpline.design_matrix(place, knots, 3).toarray())


def orbicularis_oris(anatomy: Anatomy, muscle: dict[str, Any]) -> Array:
    """Each vertex's move at full contraction: rotation + way to the ellipse + extrusion."""
    x, y, z = anatomy.at.T
    height, depth = y - SLIT_Y, z - (28 - 14 * (x / CORNER_X) ** 2)  # from where the lips touch
    in_front = ramp(-25, 8, z)
    around = ramp(62, 16, np.hypot(x, 1.7 * height)) * in_front
    lips = ramp(25, 5, np.hypot(0.45 * x, height)) * in_front
    # Each lip turns about a line through its root.
    turn = np.radians(muscle["turn"]) * -anatomy.below * oval(x) ** 2 * ramp(17, 5, abs(height))
    up, out = height + 8 * anatomy.below, depth.clip(-8, 8) + 2
    rise = up * (np.cos(turn) - 1) + out * np.sin(turn)
    advance = out * (np.cos(turn) - 1) - up * np.sin(turn)
    inward = -muscle["narrow"] * x * around
    # Skin that is drawn inward rides forward on the teeth.
    advance += abs(inward) * 0.75 * ramp(0, 26, abs(x)) + muscle["extrude"] * lips
    moves = np.column_stack([inward, rise * in_front, advance * in_front])
    return np.asarray(moves * anatomy.mm * anatomy.is_skin[:, None])


class Contact:
    """Shuts the lips, and keeps one from passing through the other. Ours."""

    _PLACES = np.linspace(-CORNER_X, CORNER_X, 15)
    _OVERLAP = 1.0  # millimetres: shut lips flatten each other

    def __init__(self, anatomy: Anatomy) -> None:
        x, y, z = anatomy.at.T
        height = abs(y - SLIT_Y)
        reach = ramp(1, 0, height / np.where(anatomy.below > 0, 40, 22))
        reach *= ramp(-10, 10, z) * (abs(x) < CORNER_X) * anatomy.is_skin
        self._near = near = np.flatnonzero(reach)
        x, height, below = x[near], height[near], anatomy.below[near]
        off_edge = (height / 1.5) ** 2 + ((z[near] - 29 + 13 * (x / CORNER_X) ** 2) / 4) ** 2
        squares = ((x - self._PLACES[:, None]) / 1.5) ** 2 + off_edge
        upper, lower = (_nearest(np.where(below == lip, squares, np.inf)) for lip in (-1, 1))
        self._gaps = (upper - lower).astype("f4")
        # The edges' vertices lie a little apart even on shut lips.
        apart = (self._gaps @ anatomy.points[near, 1] - 2 * anatomy.mm).clip(0)
        self._at_rest = apart + self._OVERLAP * anatomy.mm
        tents = (1 - abs(x[:, None] - self._PLACES) / np.diff(self._PLACES)[0]).clip(0)
        tents *= ramp(CORNER_X - 1.9, CORNER_X - 3.4, abs(x))[:, None]  # the corners are joined
        self._spread = (tents * (reach[near] * np.where(below > 0, 0.6, -0.4))[:, None]).astype(
            "f4"
        )

    def settle(self, moves: Floats, seal: float) -> None:
        gaps = self._gaps @ moves[self._near]
        crossed = gaps[:, 1].clip(None, 0)
        gaps[:, 1] += self._at_rest
        closing = seal * gaps
        closing[:, ::2] *= oval(self._PLACES)[:, None]  # only their middles slide into line
        closing[:, 1] += (1 - seal) * crossed
        moves[self._near] += self._spread @ closing


def _nearest(squares: Array) -> Array:
    weights = np.exp(squares.min(axis=1, keepdims=True) - squares)
    return np.asarray(np.where(weights > 1e-6, weights, 0) / weights.sum(axis=1, keepdims=True))
