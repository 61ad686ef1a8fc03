"""The lips' edges on the base mesh: where they lie, and how to bend them to a line."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from mien.face.units import Array
from mien.graphics.head import geometry
from mien.graphics.head.geometry import Indices, ramp

ACROSS = np.linspace(-1, 1, 41)
"""The places at which an edge is given, from the right corner to the left."""

# In the template: where three of the mesh's rings around the mouth cross the lower lip's middle.
_RINGS = ((0, -0.0682, 0.0263), (0, -0.0679, 0.0282), (0, -0.0683, 0.0294))
_OVERLAP = 0.0003  # shut lips flatten each other
_REACH = (0.024, 0.028)  # along the skin, how far it follows the upper lip and the lower


class Lips:
    def __init__(self, template: Array, quads: Indices) -> None:
        self._smoothed = geometry.subdivide(quads)[0]
        skin = np.unique(quads)
        sides = np.stack([quads, np.roll(quads, -1, axis=1)], axis=-1).reshape(-1, 2)
        lengths = np.linalg.norm(np.subtract(*template[sides.T]), axis=1)
        links = sparse.csr_matrix((lengths, tuple(sides.T)), shape=(len(template),) * 2)
        self._rows: tuple[list[Indices], list[Indices]] = [], []
        for place in _RINGS:
            start = skin[np.linalg.norm(template[skin] - place, axis=1).argmin()]
            second = max(links[start].indices, key=lambda vertex: template[vertex, 0])
            ring = geometry.edge_loop(quads, start, second)
            left, right = template[ring, 0].argmax(), template[ring, 0].argmin()
            self._rows[0].append(ring[left : right + 1][::-1])
            self._rows[1].append(np.append(ring[right:], ring[: left + 1]))
        upper, lower = (
            dijkstra(links, indices=np.concatenate(rows), min_only=True) for rows in self._rows
        )
        is_upper = upper < lower
        in_front = ramp(0.013, 0.018, template[:, 2])  # behind the corners it would be crushed
        self._shares = (
            ramp(_REACH[0], 0.002, upper) * in_front * is_upper,
            ramp(_REACH[1], 0.002, lower) * in_front * ~is_upper,
        )

    def edges(self, points: Array) -> tuple[Array, Array, Array]:
        """Seen from the front, at ACROSS: x, and the heights of the upper edge and the lower."""
        smooth = self._smoothed @ points[: self._smoothed.shape[1]]
        right, left = smooth[self._rows[0][1][[0, -1]], 0]
        x = (left + right + ACROSS * (left - right)) / 2
        upper, lower = (
            np.array([np.interp(x, np.sort(smooth[row, 0]), smooth[row, 1]) for row in rows])
            for rows in self._rows
        )
        return x, upper.min(axis=0), lower.max(axis=0)

    def bent(self, points: Array, upper: Array, lower: Array) -> Array:
        """The moves that bring the edges to these heights."""
        moves = np.zeros_like(points)
        for _ in range(2):  # subdivision takes back some of the first
            x, *edges = self.edges(points + moves)
            for wanted, edge, share in zip((upper, lower), edges, self._shares, strict=True):
                rise = (wanted - edge) * ramp(1.03, 0.92, abs(ACROSS))  # the corners stay
                # Away from the edge, the skin follows only its broad course.
                broad = _smooth(rise) * ramp(1, 0.7, abs(ACROSS))
                near, far = (np.interp(points[:, 0], x, each) for each in (rise, broad))
                moves[:, 1] += share * (far + (near - far) * share**4)
        return moves

    def parted(self, points: Array, up: float, down: float, fullness: float = 2) -> Array:
        """The moves that put the edges' middles so far above and below the line between the
        corners. A `fullness` of 2 gives parabolas, and a greater one a squarer mouth."""
        _, upper, lower = self.edges(points)
        corners = np.interp(ACROSS, (-1, 1), (upper + lower)[[0, -1]] / 2)
        arch = 1 - abs(ACROSS) ** fullness
        return self.bent(points, corners + up * arch, corners - down * arch)

    def shut(self, points: Array) -> Array:
        """The moves that make the lips meet all along."""
        _, upper, lower = self.edges(points)
        line = _smooth(upper + 0.6 * (lower - upper))
        return self.bent(points, line - _OVERLAP, line + _OVERLAP)


def _smooth(heights: Array) -> Array:
    return np.asarray(np.polyval(np.polyfit(ACROSS, heights, 4), ACROSS))
