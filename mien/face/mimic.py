"""From a face back to pleasure, arousal and dominance."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from mien.base.errors import MienError
from mien.face.repertoire import Repertoire, grid_points, without_sides
from mien.face.units import Array

Method = Literal["linear", "nearest"]
Quadrant = Literal["happy", "angry"]


class FaceReader:
    """Reads the faces of one detector, which reports the units `reported`."""

    def __init__(
        self,
        repertoire: Repertoire,
        reported: Sequence[str],
        method: Method = "linear",
        k: int = 1,
        quadrant: Quadrant | None = None,
    ) -> None:
        names, merge = without_sides(reported)
        shared = [index for index, name in enumerate(names) if name in repertoire.units]
        own = [repertoire.units.index(names[index]) for index in shared]
        self.knows_any = bool(shared)
        self._merge = merge[:, shared]
        self._weights, self._offset = repertoire.weights[own], repertoire.offset
        self._method, self._k = method, k
        if method == "nearest":
            points, chosen = _search_space(quadrant)
            if k > len(points):
                raise MienError(f"k is {k}, and there are only {len(points)} faces to search")
            faces = repertoire.faces.reshape(-1, len(repertoire.units))
            self._points, self._faces = points, np.ascontiguousarray(faces[chosen][:, own].T)
            self._rough = self._faces.astype("f4")
            self._ones = np.ones(len(own), "f4")

    def read(self, faces: Array) -> Array:
        """A PAD point for each row of levels."""
        faces = faces.dot(self._merge)
        if self._method == "linear":
            return np.asarray(np.tanh(faces.dot(self._weights) + self._offset))
        return np.array([self._nearest(face) for face in faces]).reshape(-1, 3)

    def _nearest(self, face: Array) -> Array:
        # Equation 2, L1: first in single precision, and then exactly for the few that come close.
        apart = self._rough - face.astype("f4")[:, None]
        rough = self._ones.dot(np.abs(apart, out=apart))
        bound = rough.min() if self._k == 1 else np.partition(rough, self._k - 1)[self._k - 1]
        near = (rough <= bound + 1e-5).nonzero()[0]
        if len(near) == 1:
            return np.asarray(self._points[near[0]])
        distance = abs(self._faces.take(near, axis=1) - face[:, None]).sum(axis=0).round(9)
        if self._k == 1:
            return np.asarray(self._points[near[distance.argmin()]])
        nearest = near[distance.argsort(kind="stable")[: self._k]]
        return np.asarray(self._points[nearest].mean(axis=0))


def _search_space(quadrant: Quadrant | None) -> tuple[Array, np.ndarray]:
    """The faces' points and places, mildest first, so that the mildest wins a tie."""
    points = grid_points()
    pleasure, arousal, dominance = points.T
    order = np.hypot(pleasure, arousal).argsort(kind="stable")
    if quadrant is not None:
        sign = 1 if quadrant == "happy" else -1
        order = order[((sign * pleasure >= 0) & (arousal >= 0) & (dominance >= 0))[order]]
    return points[order], order
