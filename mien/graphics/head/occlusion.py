"""Bakes how much light reaches each vertex, so that drawing needs no shadow pass."""

import numpy as np

from mien.face.units import Array
from mien.graphics.head import geometry
from mien.graphics.head.geometry import Indices, unit

KEY_LIGHT = unit(np.array([-0.42, 0.45, 0.8]))

_CELL = 0.0016  # metres; of the depth map that is made for each direction
_SKY_RAYS, _KEY_RAYS = 48, 20
_KEY_SPREAD = 0.42  # a wide source, for soft shadows


class Baker:
    def __init__(self, rest: Array, triangles: Indices) -> None:
        self._triangles = triangles
        # Points spread over the surface stand in for it, at the same places in every pose.
        random = np.random.default_rng(0)
        areas = np.linalg.norm(geometry.face_normals(rest, triangles), axis=1) / 2
        self._corners = np.repeat(triangles, np.ceil(areas / _CELL**2 * 1.5).astype(int), axis=0)
        self._shares = random.dirichlet((1, 1, 1), len(self._corners))
        links = geometry.incidence(triangles, len(rest))
        self._blur = geometry.averaging(links @ links.T)

    def light(self, points: Array) -> Array:
        """For each vertex, the visible shares of the sky and of the key light."""
        normals = geometry.normals(points, self._triangles)
        surface = np.einsum("pc,pcx->xp", self._shares, points[self._corners]) / _CELL
        probes = (points / _CELL + normals * 1.1).T
        both = np.concatenate([surface, probes], axis=1).astype("f4")
        sky = _spiral(_SKY_RAYS, -1)
        key = _spiral(_KEY_RAYS, np.cos(_KEY_SPREAD)) @ _frame(KEY_LIGHT)
        shares = []
        for rays in (sky, key):
            facing = np.maximum(normals @ rays.T, 0) + 1e-3
            seen = np.column_stack([_is_seen(both, len(points), ray) for ray in rays])
            shares.append((seen * facing).sum(axis=1) / facing.sum(axis=1))
        return np.asarray(self._blur @ (self._blur @ np.column_stack(shares)))


def _is_seen(points: np.ndarray, probes: int, direction: Array) -> Array:
    """Whether each of the last `probes` points is in front of the others, seen from afar."""
    x, y, depth = _frame(direction).astype("f4") @ points
    column, row = (x - x.min()).astype(np.int32), (y - y.min()).astype(np.int32)
    cell = row * (column.max() + 1) + column
    nearest = np.full(cell.max() + 1, -np.inf, "f4")
    np.maximum.at(nearest, cell[:-probes], depth[:-probes])
    return np.asarray(depth[-probes:] > nearest[cell[-probes:]] - 0.6)


def _spiral(count: int, lowest: float) -> Array:
    """Directions spread evenly from +z down to the height `lowest`."""
    step = np.arange(count) + 0.5
    z = 1 - (1 - lowest) * step / count
    around = step * np.pi * (3 - np.sqrt(5))
    return np.column_stack(
        [np.sqrt(1 - z * z) * np.cos(around), np.sqrt(1 - z * z) * np.sin(around), z]
    )


def _frame(direction: Array) -> Array:
    across = unit(np.cross((0.01, 1, 0), direction))
    return np.array([across, np.cross(direction, across), direction])
