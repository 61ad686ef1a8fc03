"""A mesh as a scanner sees it: depth from the front, or radius around an upright axis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mien.face.units import Array
from mien.lab.headfit.mesh import Mesh

_PIXELS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Scan:
    """The greatest z for each x and y; NaN where there is no surface. Indexed by x, then y."""

    depth: Array
    corner: Array
    step: Array
    values: Array
    """The vertices' values on the surface that is seen."""

    @classmethod
    def of(
        cls,
        mesh: Mesh,
        low: ArrayLike,
        high: ArrayLike,
        step: ArrayLike,
        values: Array | None = None,
    ) -> "Scan":
        corner, steps = np.asarray(low, float), np.broadcast_to(step, 2).astype(float)
        shape = np.ceil((high - corner) / steps).astype(int) + 1
        flat = ((mesh.points[:, :2] - corner) / steps)[mesh.triangles]
        first = np.ceil(flat.min(axis=1)).clip(0, shape).astype(int)
        sizes = (np.floor(flat.max(axis=1)).clip(-1, shape - 1).astype(int) - first + 1).clip(0)
        counts = sizes.prod(axis=1)
        depth, seen = np.full(shape.prod(), -np.inf), np.full(shape.prod(), np.nan)
        drawn = np.flatnonzero(counts)
        cuts = np.flatnonzero(np.diff(counts[drawn].cumsum() // _PIXELS_AT_ONCE)) + 1
        for batch in np.split(drawn, cuts):
            owner = np.repeat(batch, counts[batch])
            starts = np.repeat(counts[batch].cumsum() - counts[batch], counts[batch])
            within = np.divmod(np.arange(len(owner)) - starts, sizes[owner, 1])
            pixel = first[owner] + np.column_stack(within)
            shares = _shares(flat[owner] - pixel[:, None])
            hit = (shares >= -1e-9).all(axis=1)
            shares, corners = shares[hit], mesh.triangles[owner[hit]]
            index, z = pixel[hit] @ (shape[1], 1), (shares * mesh.points[corners, 2]).sum(axis=1)
            np.maximum.at(depth, index, z)
            if values is not None:
                front = z == depth[index]
                seen[index[front]] = (shares[front] * values[corners[front]]).sum(axis=1)
        depth[np.isinf(depth)] = np.nan
        return cls(depth.reshape(shape), corner, steps, seen.reshape(shape))

    def axis(self, which: int) -> Array:
        return np.asarray(
            self.corner[which] + np.arange(self.depth.shape[which]) * self.step[which]
        )

    def at(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The depth at the nearest pixel."""
        width, height = self.depth.shape
        column = np.rint((x - self.corner[0]) / self.step[0]).astype(int)
        row = np.rint((y - self.corner[1]) / self.step[1]).astype(int)
        inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
        return np.where(inside, self.depth.take(column * height + row, mode="clip"), np.nan)

    def sees(self, points: Array, within: float = 0.0008) -> np.ndarray:
        return np.asarray(~(points[:, 2] < self.at(points[:, 0], points[:, 1]) - within))


def _shares(corners: Array) -> Array:
    """Of each flat triangle's corners in the origin."""
    x, y = corners[..., 0], corners[..., 1]
    areas = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
    total = areas.sum(axis=1, keepdims=True)
    return np.asarray(areas / np.where(total == 0, np.nan, total))


def front(mesh: Mesh, values: Array | None = None) -> Scan:
    """The face of a head that lies in the template's space."""
    return Scan.of(mesh, (-0.08, -0.15), (0.08, 0.06), 0.0004, values)


def rough(mesh: Mesh, values: Array | None = None) -> Scan:
    return Scan.of(mesh, (-0.1, -0.15), (0.1, 0.09), 0.002, values)


class Cylinder:
    """The thesis' cylindrical projection onto the front of a head, worked out once."""

    AXIS = np.array([0, 0, -0.065])  # through the top of the template's head
    _REACH = 1.9  # radians

    def __init__(self, mesh: Mesh) -> None:
        unrolled = np.column_stack(self._unrolled(mesh.points))
        in_front = (abs(unrolled[mesh.triangles, 0]) < 2.6).all(axis=1)
        low, high = (-self._REACH, -0.16), (self._REACH, 0.16)
        self._scan = Scan.of(Mesh(unrolled, mesh.triangles[in_front]), low, high, (0.006, 0.0005))

    def gaps(self, points: Array) -> Array:
        """How far outward the surface lies from each point; NaN where there is none."""
        angle, height, radius = self._unrolled(points)
        return np.asarray(self._scan.at(angle, height) - radius)

    def project(self, points: Array, reach: float = 0.015) -> Array:
        """Points further than `reach` stay: their ray has passed through a hole."""
        gaps, outward = self.gaps(points), (points - self.AXIS) * (1, 0, 1)
        share = np.where(abs(gaps) < reach, gaps, 0) / (np.linalg.norm(outward, axis=-1) + 1e-9)
        return np.asarray(points + outward * share[..., None])

    def _unrolled(self, points: Array) -> tuple[Array, Array, Array]:
        x, y, z = points[..., 0], points[..., 1], points[..., 2] - self.AXIS[2]
        return np.arctan2(x, z), y, np.sqrt(x * x + z * z)
