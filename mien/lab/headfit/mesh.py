"""Triangle meshes: their pieces, their nearest points, and smooth fields on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu
from scipy.spatial import KDTree

from mien.face.units import Array
from mien.graphics.head import geometry
from mien.graphics.head.geometry import Indices

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Places:
    """Points on a mesh, each a mix of a triangle's corners."""

    corners: Indices
    shares: Array

    def matrix(self, vertices: int) -> sparse.csr_array:
        rows = np.repeat(np.arange(len(self.corners)), 3)
        entries = self.shares.ravel(), (rows, self.corners.ravel())
        return sparse.csr_array(entries, shape=(len(self.corners), vertices))

    def of(self, values: Array) -> Array:
        """The vertices' values at these places."""
        mixed = self.matrix(len(values)) @ values.reshape(len(values), -1)
        return np.asarray(mixed).reshape(-1, *values.shape[1:])


@dataclass(frozen=True)
class Mesh:
    points: Array
    triangles: Indices

    def moved(self, points: Array) -> "Mesh":
        return Mesh(points, self.triangles)

    def only(self, wanted: Mask) -> tuple["Mesh", Indices]:
        """The triangles that touch a wanted vertex, and which vertices they use."""
        used, triangles = geometry.compact(self.triangles[wanted[self.triangles].any(axis=1)])
        return Mesh(self.points[used], triangles), used

    @cached_property
    def normals(self) -> Array:
        return geometry.normals(self.points, self.triangles)

    @cached_property
    def triangle_areas(self) -> Array:
        crossed = geometry.face_normals(self.points, self.triangles)
        return np.asarray(np.linalg.norm(crossed, axis=1) / 2)

    @cached_property
    def areas(self) -> Array:
        thirds = np.repeat(self.triangle_areas / 3, 3)
        return np.asarray(np.bincount(self.triangles.ravel(), thirds, len(self.points)))

    @cached_property
    def edges(self) -> Indices:
        """Three for each triangle; the nth lies opposite its nth corner."""
        return self.triangles[:, [1, 2, 2, 0, 0, 1]].reshape(-1, 2)

    @cached_property
    def pieces(self) -> Indices:
        """For each vertex, the number of its connected piece."""
        return np.asarray(connected_components(self.links(np.ones(len(self.edges))))[1], np.intp)

    def links(self, weights: Array) -> sparse.csr_array:
        one_way = sparse.csr_array((weights, tuple(self.edges.T)), shape=(len(self.points),) * 2)
        return sparse.csr_array(one_way + one_way.T)

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        """With cotangent weights, kept positive so that slivers cannot make a field overshoot."""
        arms = self.points[self.edges] - self.points[self.triangles.ravel(), None]
        doubled_areas = np.repeat(2 * self.triangle_areas, 3) + 1e-20
        cotangents = (arms[:, 0] * arms[:, 1]).sum(axis=1) / doubled_areas
        links = self.links(cotangents.clip(0.02, 20) / 2)
        return sparse.csr_array(sparse.diags_array(links.sum(axis=1)) - links)

    def spread(self, values: Array, trust: Array) -> Array:
        """The values where they are trusted (well above 1), and a smooth field between."""
        trust = trust + 1e-9
        solver = factorised(self.laplacian + sparse.diags_array(trust))
        flat = values.reshape(len(values), -1) * trust[:, None]
        return np.asarray(solver.solve(flat)).reshape(values.shape)

    def scattered(self, count: int) -> Places:
        """Places spread evenly over the surface, the same each time."""
        ends = self.triangle_areas.cumsum()
        chosen = np.searchsorted(ends, (np.arange(count) + 0.5) / count * ends[-1])
        shares = np.random.default_rng(0).dirichlet((1, 1, 1), count)
        return Places(self.triangles[chosen], shares)

    def welded(self) -> tuple["Mesh", Indices]:
        """With the seams joined that textures cut, and each old vertex's new number."""
        count = len(self.points)
        keys, uses = np.unique(np.sort(self.edges) @ (count, 1), return_counts=True)
        on_rim = np.isin(np.arange(count), np.divmod(keys[uses == 1], count))
        cells = np.round(self.points / (np.ptp(self.points, axis=0).max() * 1e-6))
        # Only rims are joined: lips that merely touch must still be able to part.
        named = np.column_stack([cells, np.where(on_rim, -1, np.arange(count))])
        _, first, new = np.unique(named, axis=0, return_index=True, return_inverse=True)
        return Mesh(self.points[first], new.ravel()[self.triangles]), new.ravel()


class Finder:
    """Finds the nearest places on a mesh. Unlike `traits` count as distance, in metres."""

    _CANDIDATES = 6

    def __init__(self, mesh: Mesh, traits: Array | None = None) -> None:
        self._mesh = mesh
        self._values = mesh.points if traits is None else np.column_stack([mesh.points, traits])
        # Centres find the small triangles; scattered places find the large ones.
        scattered = mesh.scattered(20_000)
        self._corners = np.concatenate([mesh.triangles, scattered.corners])
        marks = [self._values[mesh.triangles].mean(axis=1), scattered.of(self._values)]
        self._tree = KDTree(np.concatenate(marks))

    def __call__(self, points: Array, traits: Array | None = None) -> Places:
        wanted = points if traits is None else np.column_stack([points, traits])
        corners = self._corners[self._tree.query(wanted, self._CANDIDATES, eps=0.2)[1]]
        shares = _nearest_shares(points[:, None], self._mesh.points[corners])
        found = np.einsum("pkc,pkcx->pkx", shares, self._values[corners])
        best = np.arange(len(points)), ((found - wanted[:, None]) ** 2).sum(axis=2).argmin(axis=1)
        return Places(corners[best], shares[best])

    def distances(self, points: Array) -> Array:
        return np.asarray(np.linalg.norm(self(points).of(self._mesh.points) - points, axis=1))


def factorised(matrix: sparse.csr_array) -> SuperLU:
    """For a symmetric, positive definite matrix."""
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)


def _nearest_shares(points: Array, corners: Array) -> Array:
    """The corners' shares in each triangle's point that is nearest to the given one."""

    def dot(first: Array, second: Array) -> Array:
        return np.asarray(np.einsum("...i,...i", first, second))

    away, sides = points[..., None, :] - corners, np.roll(corners, -1, axis=-2) - corners
    normal = np.cross(sides[..., 0, :], sides[..., 1, :])[..., None, :]
    inside = np.roll(dot(np.cross(sides, away), normal), -1, axis=-1) / (
        dot(normal, normal) + 1e-40
    )
    along = (dot(away, sides) / (dot(sides, sides) + 1e-30)).clip(0, 1)
    missed = away - along[..., None] * sides
    side = np.eye(3)[dot(missed, missed).argmin(axis=-1)]
    on_side = side * (1 - along) + np.roll(side * along, 1, axis=-1)
    return np.where((inside > 0).all(axis=-1, keepdims=True), inside, on_side)
