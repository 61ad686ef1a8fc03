"""A repertoire of faces over pleasure and arousal, for a submissive and a dominant plane.

After Boukricha, Wachsmuth, Hofstätter and Grammer (2009).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from mien.face import units
from mien.face.units import Array, clip

PLANES = ("submissive", "dominant")
AXIS = np.linspace(-1, 1, 55)  # 2 x 55 x 55 faces: the paper's "about 6000"
PLANE_BLEND = 0.15  # ours: within this dominance of 0, the two planes are mixed

POSE_UNITS = {
    "head": {"yaw": ("AU51", "AU52"), "pitch": ("AU53", "AU54"), "roll": ("AU55", "AU56")},
    "gaze": {"yaw": ("AU61", "AU62"), "pitch": ("AU63", "AU64")},
}
"""The units of FACS that make each angle positive and negative."""
POSES = tuple(unit for part in POSE_UNITS.values() for pair in part.values() for unit in pair)
ANGLES = tuple((part, name) for part, angles in POSE_UNITS.items() for name in angles)
FULL_TURN = 0.35  # ours: radians for a head or eye unit at 1

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Repertoire:
    units: tuple[str, ...]
    """Without sides."""
    faces: Array
    """By plane, pleasure, arousal and unit. The origin's face is neutral."""
    weights: Array
    """The way back, by unit and dimension: PAD = tanh(face · weights + offset)."""
    offset: Array
    poses: Array | None = None
    """Like `faces`, for POSES. Fitted repertoires have none."""

    def to_sided(self) -> Array:
        """A row of sided units for each of ours."""
        return np.array([units.to_array(units.sided({name: 1})) for name in self.units])

    def around(self, pad: Array) -> Iterator[tuple[Indices, Indices, Indices, Array]]:
        """The eight faces around each point: their plane, pleasure, arousal and weight."""
        place = (pad[:, :2].T + 1) / 2 * (len(AXIS) - 1)
        cell = np.minimum(place.astype(np.intp), len(AXIS) - 2)
        dominant = clip(0.5 + pad[:, 2] / (2 * PLANE_BLEND))
        shares = [(1 - share, share) for share in (dominant, *(place - cell))]
        for plane, right, up in product((0, 1), repeat=3):
            weight = shares[0][plane] * shares[1][right] * shares[2][up]
            yield np.full(len(pad), plane), cell[0] + right, cell[1] + up, weight

    def faces_at(self, pad: Array) -> Array:
        return self._look_up(self.faces, pad)

    def angles_at(self, pad: Array) -> Array:
        """A column for each of ANGLES, in full turns; none if there are no poses."""
        return np.zeros((len(pad), 0)) if self.poses is None else self._look_up(self._angles, pad)

    @cached_property
    def _angles(self) -> Array:
        assert self.poses is not None
        return self.poses[..., ::2] - self.poses[..., 1::2]

    def _look_up(self, grid: Array, pad: Array) -> Array:
        if len(pad) == 1:
            return self._look_up_one(grid, *pad[0].tolist())[None]
        faces = np.zeros((len(pad), grid.shape[-1]))
        for plane, pleasure, arousal, weight in self.around(pad):
            faces += weight[:, None] * grid[plane, pleasure, arousal]
        return faces

    def _look_up_one(self, grid: Array, pleasure: float, arousal: float, dominance: float) -> Array:
        """The same for one point, at a tenth of the cost."""
        x, y = ((value + 1) / 2 * (len(AXIS) - 1) for value in (pleasure, arousal))
        column, row = min(int(x), len(AXIS) - 2), min(int(y), len(AXIS) - 2)
        dominant = min(max(0.5 + dominance / (2 * PLANE_BLEND), 0.0), 1.0)
        shares = [(1 - share, share) for share in (dominant, x - column, y - row)]
        corners = grid[:, column : column + 2, row : row + 2].reshape(8, -1)
        return np.asarray(np.array([a * b * c for a, b, c in product(*shares)]).dot(corners))


def grid_points() -> Array:
    """Each face's PAD point, in the order of `faces`.

    The paper has two dominance values. Ours grow with the face, so that neutral is the origin.
    """
    side, pleasure, arousal = (a.ravel() for a in np.meshgrid((-1, 1), AXIS, AXIS, indexing="ij"))
    dominance = side * np.minimum(np.hypot(pleasure, arousal), 1) / 2
    return np.column_stack([pleasure, arousal, dominance]).round(9)


def unsquash(pad: Array) -> Array:
    """The reverse of the way back's tanh, kept finite at the ends of the scale."""
    return np.asarray(np.arctanh(clip(pad, -0.95, 0.95)))


def ridge(faces: Array, target: Array, penalty: float) -> Array:
    spread = faces.T @ faces + penalty * np.eye(faces.shape[1])
    return np.asarray(np.linalg.solve(spread, faces.T @ target))


def without_sides(names: Sequence[str]) -> tuple[tuple[str, ...], Array]:
    """A detector's units without their sides, and the matrix that averages its columns to them."""
    stems = [units.stem(units.find(name)[0]) for name in names]
    merged = tuple(sorted(set(stems)))
    matrix = np.array([[stem == unit for unit in merged] for stem in stems], float)
    matrix = matrix.reshape(len(names), len(merged))
    return merged, matrix / matrix.sum(axis=0)
