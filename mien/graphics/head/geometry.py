"""Mesh arithmetic that knows nothing of faces."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from mien.face.units import Array

Indices = NDArray[np.intp]


def ramp(start: float, end: float, value: ArrayLike) -> Array:
    """0 at `start` and 1 at `end`, smoothly."""
    progress = ((np.asarray(value) - start) / (end - start)).clip(0, 1)
    return np.asarray(progress * progress * (3 - 2 * progress))


def mix(first: ArrayLike, second: ArrayLike, share: Array) -> Array:
    """For each row, `share` of the way from the first vector to the second."""
    return np.asarray(first + (np.asarray(second) - first) * share[:, None])


def spot(points: Array, centre: ArrayLike, radius: ArrayLike) -> Array:
    """A soft patch on the left side, and its mirror image."""
    mirrored = np.column_stack([abs(points[:, 0]), points[:, 1:]])
    return np.asarray(np.exp(-(np.divide(np.subtract(mirrored, centre), radius) ** 2).sum(axis=1)))


def unit(vectors: Array) -> Array:
    lengths = np.sqrt(np.einsum("...i,...i", vectors, vectors))
    return np.asarray(vectors / (lengths[..., None] + 1e-20))


def rotation(yaw: float, pitch: float, roll: float = 0.0) -> Array:
    """Yaw turns +z toward +x, pitch turns it up, and roll tips +y toward +x."""
    (cy, cp, cr), (sy, sp, sr) = np.cos([yaw, pitch, roll]), np.sin([yaw, pitch, roll])
    about_y = np.array([[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]])
    about_x = np.array([[1, 0, 0], [0, cp, sp], [0, -sp, cp]])
    about_z = np.array([[cr, sr, 0], [-sr, cr, 0], [0, 0, 1]])
    return np.asarray(about_y @ about_x @ about_z)


def triangulate(quads: Indices) -> Indices:
    # Neighbours stay together, so that OpenGL shades their shared vertices once.
    return np.asarray(quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))


def grid(rows: int, columns: int, copies: int = 1) -> Indices:
    """The triangles of `copies` sheets of vertices, each stored row by row."""
    index = np.arange(copies * rows * columns).reshape(copies, rows, columns)
    corners = [index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]]
    return triangulate(np.stack(corners, axis=-1).reshape(-1, 4))


def sphere(rings: int, segments: int, reach: float = np.pi) -> tuple[Array, Indices]:
    """A unit sphere from its +z pole to the angle `reach`."""
    polar, around = np.meshgrid(
        np.linspace(1e-3, reach - 1e-3, rings), np.linspace(0, 2 * np.pi, segments), indexing="ij"
    )
    x, y = np.sin(polar) * np.cos(around), np.sin(polar) * np.sin(around)
    return np.stack([x, y, np.cos(polar)], axis=-1).reshape(-1, 3), grid(rings, segments)


def compact(faces: Indices) -> tuple[Indices, Indices]:
    """The vertices that the faces use, and the faces numbered by those alone."""
    used, renumbered = np.unique(faces, return_inverse=True)
    return used, renumbered.reshape(faces.shape)


def edge_loop(quads: Indices, first: int, second: int) -> Indices:
    """The vertices from `first` through `second` and straight on, once around."""
    loop = [first, second]
    while loop[-1] != first:
        around = quads[(quads == loop[-1]).any(axis=1)]
        behind = (around == loop[-2]).any(axis=1)
        (ahead,) = set(np.intersect1d(*around[~behind])) - {loop[-1]}
        loop.append(ahead)
    return np.array(loop[:-1])


def incidence(faces: Indices, vertices: int) -> sparse.csr_array:
    """A row for each vertex, with a 1 for each face that it belongs to."""
    owners = np.repeat(np.arange(len(faces)), faces.shape[1])
    ones = np.ones(faces.size, np.float32)
    return sparse.csr_array((ones, (faces.ravel(), owners)), shape=(vertices, len(faces)))


def averaging(matrix: sparse.csr_array) -> sparse.csr_array:
    """The matrix with each row scaled to add up to 1."""
    return sparse.csr_array(sparse.diags_array(1 / np.maximum(matrix.sum(axis=1), 1e-9)) @ matrix)


def face_normals(points: Array, triangles: Indices) -> Array:
    """Each as long as twice its triangle's area."""
    first, second, third = (points.take(triangles[:, corner], axis=0) for corner in range(3))
    return np.asarray(np.cross(second - first, third - first))


def normals(points: Array, triangles: Indices) -> Array:
    return unit(incidence(triangles, len(points)) @ face_normals(points, triangles))


def subdivide(quads: Indices) -> tuple[sparse.csr_array, Indices]:
    """One Catmull-Clark step: the matrix from old vertices to new ones, and the new quads."""
    count = int(quads.max()) + 1
    sides = np.sort(np.stack([quads, np.roll(quads, -1, axis=1)], axis=-1).reshape(-1, 2))
    edges, edge_of_side, uses = np.unique(sides, axis=0, return_inverse=True, return_counts=True)
    edge_of_side = edge_of_side.reshape(-1, 4)
    vertex_faces, vertex_edges = incidence(quads, count), incidence(edges, count)
    centres, middles = averaging(vertex_faces.T), averaging(vertex_edges.T)

    def rows_times(factors: Array, matrix: sparse.csr_array) -> sparse.csr_array:
        return sparse.diags_array(factors.astype(float)) @ matrix

    beside = averaging(incidence(edge_of_side, len(edges))) @ centres
    edge_points = middles + rows_times((uses == 2) / 2, beside - middles)
    same = sparse.eye_array(count)
    pull = averaging(vertex_faces) @ centres + 2 * averaging(vertex_edges) @ middles - 3 * same
    is_inner = vertex_edges @ (uses == 1) == 0
    vertex_points = same + rows_times(is_inner / vertex_edges.sum(axis=1), pull)

    after = edge_of_side + count
    centre = np.broadcast_to(np.arange(len(quads))[:, None] + count + len(edges), quads.shape)
    finer = np.stack([quads, after, centre, np.roll(after, 1, axis=1)], axis=-1).reshape(-1, 4)
    return sparse.csr_array(sparse.vstack([vertex_points, edge_points, centres])), finer


def coarsened(finer: Indices, is_coarse: NDArray[np.bool_]) -> Indices:
    """The triangles of `subdivide`'s quads, with the step undone in some, and no cracks."""
    quads = finer.reshape(-1, 4, 4)
    merged = np.arange(finer.max() + 1)
    merged[quads[is_coarse, :, 1]] = quads[is_coarse, :, 0]
    merged[quads[is_coarse, 0, 2]] = quads[is_coarse, 0, 0]
    merged[quads[~is_coarse]] = quads[~is_coarse]
    triangles = merged[triangulate(finer)]
    return np.asarray(triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)])


def subdivide_corners(values: Array) -> Array:
    """Values at each quad's corners, for the quads that `subdivide` gives."""
    after = (values + np.roll(values, -1, axis=1)) / 2
    centre = np.broadcast_to(values.mean(axis=1, keepdims=True), values.shape)
    finer = np.stack([values, after, centre, np.roll(after, 1, axis=1)], axis=2)
    return finer.reshape(-1, *values.shape[1:])
