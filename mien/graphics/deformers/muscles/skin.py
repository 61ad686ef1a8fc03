"""The skin as the muscles see it: nodes that they move, and that the mesh follows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from mien.face.units import Array
from mien.graphics.deformers.muscles import lips, waters
from mien.graphics.deformers.muscles.anatomy import SLIT_Y, Anatomy
from mien.graphics.deformers.muscles.table import entry, muscles
from mien.graphics.head.geometry import averaging, ramp, unit
from mien.graphics.head.model import Floats


class Skin:
    """The nodes are the face's vertices, with the control points in place of the lips'."""

    def __init__(self, anatomy: Anatomy) -> None:
        self._anatomy = anatomy
        regions = anatomy.regions()
        gather, self._spread = _nodes(anatomy, sum(regions.values(), np.zeros(1)) > 0)
        self._regions = {name: gather @ share for name, share in regions.items()}
        self._points = np.ascontiguousarray((gather @ anatomy.points).T, "f4")
        normals, spacing = anatomy.skin_directions_and_spacing()
        self._spacing = gather @ spacing
        x, y, z = (gather @ anatomy.at).T
        self._x = x
        # The lips, the nostrils and the mouth's inside do not bulge.
        outside = ramp(6, 18, np.hypot((abs(x) - 20).clip(0), y - SLIT_Y))
        normals = unit(gather @ normals)
        outside *= ramp(-0.1, 0.4, (normals * unit(np.column_stack([x, 0 * y, z + 60]))).sum(1))
        outside *= ramp(4, 14, np.hypot((abs(x) - 14).clip(0), y + 40))
        self._normals = np.ascontiguousarray(normals.T * outside, "f4")
        # The teeth keep the lips' middle from being pulled back.
        self._held = (0.8 * ramp(30, 8, abs(x)) * ramp(-35, -50, y)).astype("f4")

        self._vectors: dict[str, waters.VectorMuscle] = {}
        self._sphincters: dict[str, Floats] = {}
        self._wrinkles: dict[str, Floats] = {}
        for name, side in muscles().items():
            muscle = entry(name)
            if "tail" in muscle:
                self._add_vector(name, muscle, side)
            elif "axes" in muscle:
                self._add_sphincter(name, muscle, side)
        self._oris = {
            name: lips.orbicularis_oris(anatomy, entry(name)).astype("f4") for name in ("m7", "m8")
        }

    def moves(self, levels: Mapping[str, float]) -> Floats:
        def active(kind: Mapping[str, Any]) -> list[tuple[Any, float]]:
            return [(muscle, levels[name]) for name, muscle in kind.items() if levels.get(name)]

        moves = waters.contract(self._points, active(self._vectors), active(self._sphincters))
        moves[2] -= self._held * np.minimum(moves[2], 0)
        if wrinkles := [heights * level for heights, level in active(self._wrinkles)]:
            moves += self._normals * np.max(wrinkles, axis=0)
        result: Floats = self._spread @ moves.T
        for full, level in active(self._oris):
            result += full * level
        return result

    def _reach(self, muscle: dict[str, Any], side: int) -> Array:
        shares = [self._regions[region] * share for region, share in muscle["regions"].items()]
        midline = muscle.get("midline", 1)
        across = midline + (1 - midline) * ramp(0, 32, abs(self._x)) ** 1.3
        return np.asarray(np.sum(shares, axis=0) * across * ramp(-34, -6, side * self._x))

    def _add_vector(self, name: str, muscle: dict[str, Any], side: int) -> None:
        mm, reach = self._anatomy.mm, self._reach(muscle, side)
        head, tail = (self._anatomy.point(muscle[end], side) for end in ("head", "tail"))
        pull, angle = reach * muscle["pull"] * mm, np.radians(muscle["angle"])
        self._vectors[name] = waters.VectorMuscle.on(
            self._points, pull, head, tail, muscle["beyond"] * mm, angle
        )
        if count := muscle.get("wrinkles"):
            from_head, axis = self._points.T - head, unit(tail - head)
            span = float(np.linalg.norm(tail - head))
            place, length = span - from_head @ axis, 0.75 * span
            # Where the mesh is too coarse to show the wrinkles, their mean height remains.
            shown = ramp(2, 3.5, length / count / (self._spacing + 1e-9))
            height = 2 / 3 + shown * (waters.wrinkle(place, length, count) - 2 / 3)
            height *= ramp(0, 0.25, place / length) * ramp(1, 0.7, place / length)
            height *= ramp(0, 1, waters.angular_falloff(unit(from_head) @ axis, np.cos(angle)))
            self._wrinkles[name] = (height * reach * muscle["height"] * mm).astype("f4")

    def _add_sphincter(self, name: str, muscle: dict[str, Any], side: int) -> None:
        mm = self._anatomy.mm
        x, y, z = self._points - self._anatomy.point(muscle["centre"], side)[:, None]
        falloff = waters.sphincter_falloff(x / mm, y / mm, muscle["axes"])
        falloff *= ramp(0, 0.3, falloff) * ramp(-45, -15, z / mm) * self._reach(muscle, side)
        self._sphincters[name] = (-muscle["squeeze"] * falloff * [x / 2, y, 0 * z]).astype("f4")
        self._wrinkles[name] = (ramp(0, 0.6, falloff) * muscle["height"] * mm).astype("f4")


def _nodes(anatomy: Anatomy, is_reached: Any) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The matrices from vertices to nodes, and from nodes to vertices."""
    basis, on_lips = lips.spline(anatomy)
    own = np.flatnonzero(anatomy.is_skin & is_reached & (on_lips < 1))
    same = sparse.eye_array(len(on_lips), format="csr")
    gather = sparse.vstack([same[own], averaging(sparse.csr_array(basis.T))])
    spread = sparse.hstack(
        [sparse.diags_array(1 - on_lips) @ same[own].T, sparse.diags_array(on_lips) @ basis]
    )
    following = sparse.csr_array((same + _hair_on_skin(anatomy)) @ spread, dtype="f4")
    return sparse.csr_array(gather), following


def _hair_on_skin(anatomy: Anatomy) -> sparse.csr_array:
    """Brows, lashes and the hairline move as the skin around them."""
    hair, count = np.flatnonzero(anatomy.is_hair), len(anatomy.points)
    tree = KDTree(anatomy.points[anatomy.face])
    distance, nearest = tree.query(anatomy.points[hair], k=6)
    weights = 1 / (distance + 0.5 * anatomy.mm) - 0.99 / (distance[:, -1:] + 0.5 * anatomy.mm)
    weights *= ramp(25, 8, distance[:, :1] / anatomy.mm) / weights.sum(axis=1, keepdims=True)
    places = (np.repeat(hair, 6), anatomy.face[nearest].ravel())
    return sparse.csr_array((weights.ravel(), places), shape=(count, count))
