"""The radial basis function networks of the thesis' section 3.4."""

import numpy as np
from scipy.spatial.distance import cdist

from mien.face.units import Array

_REGULARISATION = 1e-4  # metres; the thesis gives no value


class Warp:
    """Carries points along with landmarks. Our affine term keeps far points in shape."""

    def __init__(self, centres: Array) -> None:
        self._centres, count = centres, len(centres)
        self._widths = np.sort(cdist(centres, centres), axis=1)[:, 1]
        basis = self._basis(centres)
        basis[:, :count] -= _REGULARISATION * np.eye(count)
        system = np.vstack([basis, np.column_stack([basis[:, count:].T, np.zeros((4, 4))])])
        # Landmarks in one plane say nothing of the stretch across it; this holds that at none.
        system[count + 1 :, count + 1 :] += 2e-3 * np.eye(3)
        self._solution = np.linalg.pinv(system)[:, :count]

    def influence(self, points: Array) -> Array:
        """For each point, how much of each landmark's movement it takes."""
        return np.asarray(self._basis(points) @ self._solution)

    def __call__(self, points: Array, targets: Array) -> Array:
        weights = self._solution @ (targets - self._centres)
        return np.asarray(points + self._basis(points) @ weights)

    def _basis(self, points: Array) -> Array:
        multiquadrics = np.sqrt(cdist(points, self._centres, "sqeuclidean") + self._widths**2)
        return np.column_stack([multiquadrics, np.ones(len(points)), points])
