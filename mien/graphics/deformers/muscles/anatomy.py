"""Where things are on a mesh: places, and the regions of section 2.3.1.

Bui's regions have sharp borders. Ours fade into each other, except across the lips and the lids.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from mien.face.units import Array
from mien.graphics.deformers.interface import Mesh
from mien.graphics.head import geometry
from mien.graphics.head.controls import MORPH
from mien.graphics.head.geometry import Indices, ramp
from mien.graphics.head.model import Material

MM = 0.001
SLIT_Y, CORNER_X = -67.3, 26.5  # the line between the template's lips, and its end
EYE = (31.1, 0.0, 0.0)


class Anatomy:
    """`at` is each vertex on the template, in millimetres; `points` are the mesh's own."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.points: Array = mesh.points.astype(float)
        self.at: Array = mesh.template.astype(float) / MM
        self.is_skin = mesh.material == Material.SKIN
        self.is_hair = _growing_hair(mesh)
        self.is_in_mouth = np.isin(mesh.material, (Material.TOOTH, Material.FLESH))
        _, y, z = self.at.T
        self.face: Indices = np.flatnonzero(self.is_skin & (y > -150) & (z > -70))
        self._tree = KDTree(self.at[self.face])
        spreads = [each[self.face].std(axis=0).sum() for each in (self.points, self.at)]
        self.mm = float(spreads[0] / spreads[1])
        """The length on this mesh of a millimetre on the template."""
        self.jaw_morph: Array = np.linalg.norm(mesh.morphs[MORPH["jawOpen"]], axis=1)
        self.below = self._below_slit()
        self.lowness = self._lowness()

    def vertex(self, place: ArrayLike, side: int = 1) -> int:
        """The skin's nearest vertex to a place on the template."""
        return int(self.face[self._tree.query(np.multiply(place, (side, 1, 1)))[1]])

    def point(self, place: ArrayLike, side: int = 1) -> Array:
        """A place on the template, shifted as the skin around it is on this mesh."""
        at = np.multiply(place, (side, 1, 1))
        squares = ((self.at[self.face] - at) ** 2).sum(axis=1)
        shifts = self.points[self.face] - self.at[self.face] * self.mm
        weights = np.exp((squares.min() - squares) / 8**2)
        return np.asarray(at * self.mm + np.average(shifts, axis=0, weights=weights))

    def regions(self) -> dict[str, Array]:
        """Each vertex's share in each region that the face's muscles reach."""
        x, y, z = abs(self.at[:, 0]), self.at[:, 1], self.at[:, 2]
        from_eye = np.linalg.norm(np.column_stack([x, y, z]) - EYE, axis=1)
        free = ramp(15.5, 29, from_eye) * ramp(-62, -30, z) * ramp(-122, -92, y)
        lower, upper = (1 + self.lowness) / 2, ramp(-10, 8, y)
        nose = ramp(22, 36, z) * ramp(24, 10, x) * ramp(-56, -44, y)
        middle = (1 - lower) * (1 - upper)
        return {
            "lower_face": free * lower,
            "middle_face": free * middle * (1 - nose),
            "nose": free * middle * nose,
            "upper_face": free * upper * ramp(92, 28, y),
        }

    def skin_directions_and_spacing(self) -> tuple[Array, Array]:
        """Each vertex's normal and its edges' mean length, alike on both sides of a seam."""
        _, first, welded = np.unique(
            self.points.round(6), axis=0, return_index=True, return_inverse=True
        )
        triangles = self.mesh.triangles[self.is_skin[self.mesh.triangles].all(axis=1)]
        points, triangles = self.points[first], welded[triangles]
        edges = np.linalg.norm(points[triangles] - points[np.roll(triangles, 1, axis=1)], axis=2)
        spacing = geometry.averaging(geometry.incidence(triangles, len(points))) @ edges.mean(1)
        return geometry.normals(points, triangles)[welded], spacing[welded]

    def _below_slit(self) -> Array:
        """1 under the line between the lips, and -1 over it."""
        x, y, z = self.at.T
        is_below = y < SLIT_Y
        # Where the lips touch, height cannot tell them apart; which one goes with the jaw can.
        touching = self.is_skin & (abs(x) < 0.8 * CORNER_X) & (abs(y - SLIT_Y) < 4) & (z > 12)
        if most := self.jaw_morph[touching].max(initial=0):
            is_below[touching] = self.jaw_morph[touching] > 0.42 * most
            behind = self.is_skin & (abs(x) < CORNER_X) & (y < SLIT_Y + 12)
            is_below |= behind & (self.jaw_morph > 0.5 * most)
        return np.where(is_below, 1.0, -1.0)

    def _lowness(self) -> Array:
        """From -1 to 1: it jumps across the middle of the lips, and passes 0 at their corners."""
        x, y, _ = self.at.T
        apart = oval(x) * ramp(25, 21, abs(x))  # the lips join short of the line's end
        return np.asarray(self.below * (apart + (1 - apart) * np.tanh(abs(y - SLIT_Y) / 17)))


def _growing_hair(mesh: Mesh) -> Any:
    """Hair and strands, but for pieces that no shape moves: those are worn, like glasses."""
    links = geometry.incidence(mesh.triangles, len(mesh.points))
    _, piece = connected_components(links @ links.T)
    is_hair = np.isin(mesh.material, (Material.HAIR, Material.STRAND))
    return is_hair & np.isin(piece, piece[np.any(np.any(mesh.morphs, axis=0), axis=1)])


def oval(x: Array) -> Array:
    """How far the lips can part: 1 in their middle, and 0 from the corners on."""
    return np.asarray((1 - (abs(x) / CORNER_X) ** 2.8).clip(0) ** 1.5)
