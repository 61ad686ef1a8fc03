"""Where skin meets what lies under it: lids on the eyeballs, lips on the teeth. All ours."""

import numpy as np

from mien.face.units import Array
from mien.graphics.deformers.anchors.regions import lashes
from mien.graphics.deformers.interface import Mesh
from mien.graphics.head.controls import MORPH
from mien.graphics.head.geometry import Indices, ramp
from mien.graphics.head.model import Floats, Material


class Lid:
    """The skin and lashes of one eye keep their distance from its centre as they rise or fall."""

    _OVERLAP = 0.08  # a falling lid comes forward by this share, to pass in front of the lower one

    def __init__(self, mesh: Mesh, edge: int) -> None:
        centre = min(mesh.eye_centres, key=lambda eye: np.linalg.norm(eye - mesh.points[edge]))
        at = mesh.points - centre
        distance = np.linalg.norm(at, axis=1)
        share = ramp(1.55, 1.15, distance / distance[edge]) * (mesh.material == Material.SKIN)
        lash, _ = lashes(mesh)
        share[lash] = at[lash, 0] ** 2 < centre[0] ** 2
        share *= ramp(0, 0.006, at[:, 2])
        self._vertices = np.flatnonzero(share)
        self._share = share[self._vertices]
        _, self._y, self._z = at[self._vertices].T

    def slide(self, moves: Floats) -> None:
        y, z, rise = self._y, self._z, moves[self._vertices, 1]
        depth = np.sqrt(np.maximum(z**2 + y**2 - (y + rise) ** 2, z**2 / 4))
        overlap = self._OVERLAP * np.maximum(-rise, 0) * (y > 0)
        moves[self._vertices, 2] += self._share * (depth - z + overlap) * (rise != 0)


class Teeth:
    """The table pulls the lips back through the teeth, so the teeth give way, unseen."""

    def __init__(self, mesh: Mesh) -> None:
        inside = np.flatnonzero(np.isin(mesh.material, (Material.TOOTH, Material.FLESH)))
        on_jaw = np.linalg.norm(mesh.morphs[MORPH["jawOpen"], inside], axis=1) > 0.003
        self._rows = [_Row(mesh, row) for row in (inside[~on_jaw], inside[on_jaw]) if len(row)]

    def retreat(self, moves: Floats) -> None:
        depth = 0.0
        for row in self._rows:  # the lower teeth stay behind the upper
            depth = max(depth, row.intrusion(moves))
            moves[row.vertices, 2] -= depth


class _Row:
    """One jaw's teeth and gum, as a wall that stands on their outline."""

    _STEP, _CLEARANCE = 0.003, 0.001

    def __init__(self, mesh: Mesh, vertices: Indices) -> None:
        self.vertices = vertices
        x, y, z = mesh.points[vertices].T
        self._front = vertices[z.argmax()]
        columns = np.round(x / self._STEP)
        foremost = [np.where(columns == c, z, -np.inf).argmax() for c in np.unique(columns)]
        self._outline = x[foremost], z[foremost]
        heights = y[z > z.max() - 0.015]
        self._middle, self._half_height = (heights.max() + heights.min()) / 2, np.ptp(heights) / 2
        across, up, forward = mesh.points.T
        self._lips = np.flatnonzero(
            (mesh.material == Material.SKIN)
            & (abs(across) < 0.04)
            & (abs(up - self._middle) < 0.025)
            & (forward > z.max() - 0.015)
            & (forward > np.interp(across, *self._outline) + 1.01 * self._CLEARANCE)
        )
        self._at_rest = mesh.points[self._lips]

    def intrusion(self, moves: Floats) -> float:
        x, y, z = (self._at_rest + moves[self._lips] - moves[self._front]).T
        past_the_edge = np.maximum(abs(y - self._middle) - self._half_height, 0)
        depths: Array = np.interp(x, *self._outline) + self._CLEARANCE - z - 2 * past_the_edge
        return float(depths.max(initial=0))
