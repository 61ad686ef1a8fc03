"""Wrinkles, as a picture of light and shade that the shader lays over the template's front.

Each of the picture's three channels holds sets of furrows that lie apart from each other. A vertex
says, for each channel, how far it belongs to which set; the frame says how deep each set is.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from mien.face.units import Array
from mien.graphics.head.geometry import ramp

# What the picture covers, in the template: left, bottom, width, height. head.vert has the same.
AREA = (-0.08, -0.12, 0.16, 0.2)
TEXEL = 0.00025

# How far each unit deepens each set, in the order that head.vert reads them. The numbers are ours.
CAUSES = {
    "inner forehead": {"AU01": 1.0, "AU02": 0.2},
    "outer forehead": {"AU02": 1.0, "AU01": 0.15},
    "crow's feet": {"AU06": 1.0, "AU07": 0.35, "AU12": 0.25},
    "between the brows": {"AU04": 1.2, "AU09": 0.3},
    "nasolabial fold": {"AU12": 0.75, "AU10": 0.7, "AU09": 0.6, "AU11": 1.0, "AU13": 0.7}
    | {"AU06": 0.15, "AU14": 0.3, "AU20": 0.3},
    "nose": {"AU09": 1.3, "AU10": 0.15},
}
_AT_REST = (0.6, 0.55, 0.85, 0.5, 0.7, 0.15)  # in old age

# In millimetres, on the left side: the points that it passes, its width and its depth.
Furrow = tuple[Sequence[tuple[float, float]], float, float]

# Each line's ends, its height, slope and depth. They break off and overlap.
_FOREHEAD = (
    (-50, -8, 29.5, 0.01, 0.3),
    (-14, 44, 30.5, -0.03, 0.36),
    (-56, 22, 37.5, 0.02, 0.58),
    (6, 57, 36, 0.04, 0.46),
    (-34, 50, 45.5, -0.015, 0.5),
    (-52, -14, 46, 0.07, 0.28),
    (-30, 24, 53, 0.025, 0.26),
)
_CROWS_FEET: list[Furrow] = [
    ([(44, 1), (51, 3), (58, 7)], 0.8, 0.3),
    ([(44, -1), (52, -1.5), (61, -1)], 0.85, 0.42),
    ([(43, -3), (51, -6), (59, -11)], 0.85, 0.4),
    ([(42, -6), (49, -11), (54, -18)], 0.8, 0.26),
    ([(18, -6), (29, -10), (44, -7)], 0.9, 0.28),
    ([(17, -9), (29, -15), (46, -13)], 1.3, 0.26),
]
_FROWN: list[Furrow] = [
    ([(4.8, 7), (4.4, 16), (6, 27)], 2.3, 0.9),
    ([(9, 20), (12, 26), (17, 31)], 2.2, 0.22),
]
_FOLD: list[Furrow] = [
    ([(12, -29), (21.5, -38.5), (29.5, -51), (34, -65), (33, -81)], 3.8, 1.2),
    ([(40, -54), (41, -69), (37, -86)], 3.4, 0.18),
    ([(20, -26), (32, -40), (42, -58)], 7, -0.6),  # the cheek swells above it
]
_NOSE: list[Furrow] = [
    ([(-9, 3), (0, 5), (9, 3)], 1.0, 0.25),
    ([(-8, -2.5), (0, -0.5), (8, -2.5)], 0.9, 0.2),
    ([(2, -4), (7, -7), (13, -15)], 0.9, 0.5),
    ([(2, -10), (7, -14), (13, -23)], 0.9, 0.45),
    ([(3, -17), (7, -21), (12, -28)], 0.9, 0.25),
]


def levels(au: Mapping[str, float], agedness: float) -> list[float]:
    """How deep each set is: all of the left side, then all of the right."""
    depths = []
    for side in "LR":
        for causes, at_rest in zip(CAUSES.values(), _AT_REST, strict=True):
            effort = min(sum(au.get(unit + side, 0.0) * share for unit, share in causes.items()), 1)
            depths.append(effort + agedness * at_rest * (1 - 0.45 * effort))
    return depths


def relief() -> NDArray[np.uint8]:
    """Rows run upward. 128 leaves the skin as it is. The fourth channel is the skin's own grain."""
    from scipy.ndimage import gaussian_filter

    left, bottom, width, height = AREA
    y, x = np.mgrid[bottom : bottom + height : TEXEL, left : left + width : TEXEL] * 1000
    random = np.random.default_rng(0)

    def noise(*millimetres: float) -> Array:
        values = gaussian_filter(random.normal(size=x.shape), np.divide(millimetres, TEXEL * 1000))
        return np.asarray(values / values.std())

    # No furrow is ruled, none is equally deep all along, and the two sides differ.
    fold = _furrows(x, y, _FOLD)
    x, y = x + 0.25 * noise(3, 3), y + 0.25 * noise(3, 3)
    uneven = (1 + 0.2 * noise(2, 5)).clip(0.3)
    forehead = _forehead(x, y + 0.4 * noise(4, 8)) * (1 + 0.25 * noise(2, 9)).clip(0.2)
    sets = (
        forehead + _furrows(x, y, _CROWS_FEET) * uneven,
        _furrows(x, y, _FROWN) * uneven * (0.95 + 0.3 * ramp(-3, 3, x)) + fold,
        _furrows(x, y, _NOSE) * uneven,
    )
    channels = []
    for depth in sets:
        upward, leftward = np.gradient(gaussian_filter(depth, 1), TEXEL * 1000)
        hollow = depth - gaussian_filter(depth, 9)
        # The key light comes from above and from the face's right, and less gets into a hollow.
        channels.append(0.5 * upward - 0.3 * leftward - 0.42 * hollow - 0.06 * depth)
    grain = 0.14 * noise(0.25, 0.25) + 0.08 * noise(0.9, 0.9) + 0.07 * noise(3.5, 3.5)
    return np.asarray(128 + 127 * np.dstack([*channels, grain]).clip(-1, 1), np.uint8)


def _forehead(x: Array, y: Array) -> Array:
    depth = np.zeros_like(x)
    arch = 2.2 * np.exp(-(((abs(x) - 27) / 16) ** 2)) - 4.5 * (x / 50) ** 4
    for right, left, height, slope, deepest in _FOREHEAD:
        above = y - height - arch - slope * x
        along = np.sin(np.pi * ((x - right) / (left - right)).clip(0, 1)).clip(0)
        # A thin crease, between rolls of skin.
        depth += deepest * along * (0.4 * _groove(above, 1.3) + 0.75 * _groove(above, 3.6))
    return depth


def _furrows(x: Array, y: Array, furrows: list[Furrow]) -> Array:
    from scipy.interpolate import CubicSpline
    from scipy.spatial import KDTree

    depth, along = np.zeros_like(x), np.linspace(0, 1, 400)
    for points, width, deepest in furrows:
        line = CubicSpline(np.linspace(0, 1, len(points)), points)(along)
        (low_x, low_y), (high_x, high_y) = (
            line.min(axis=0) - 4 * width,
            line.max(axis=0) + 4 * width,
        )
        is_near = (y > low_y) & (y < high_y) & (abs(x) > low_x) & (abs(x) < high_x)
        distance, nearest = KDTree(line).query(np.column_stack([abs(x[is_near]), y[is_near]]))
        depth[is_near] += (
            deepest * _groove(distance, width) * np.sin(np.pi * along[nearest]).clip(0) ** 1.3
        )
    return depth


def _groove(distance: Array, width: float) -> Array:
    """Narrow at the bottom and round at the shoulders, as skin folds."""
    return np.asarray(np.exp(-(abs(distance / width) ** 1.5)))
