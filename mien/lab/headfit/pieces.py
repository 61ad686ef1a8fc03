"""Tells a head's loose pieces apart by their shapes and places, never by their names."""

from dataclasses import dataclass

import numpy as np

from mien.face.units import Array
from mien.graphics.head.geometry import Indices
from mien.lab.headfit import depth
from mien.lab.headfit.mesh import Mask, Mesh
from mien.lab.headfit.template import EYE_CENTRES, EYE_RADIUS, template


@dataclass(frozen=True)
class Eyeball:
    vertices: Mask
    centre: Array
    radius: float
    reach: float
    """From the centre to the front of the cornea."""


def groups(mesh: Mesh) -> list[Indices]:
    """The vertices of each connected piece."""
    order = np.argsort(mesh.pieces, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(mesh.pieces[order])) + 1)


def skin_of(mesh: Mesh) -> Mask:
    """The piece that shows most where our face is, and any others that make up much of it."""
    ours = template()
    x, y, z = ours.skin.points[ours.face].T
    weights = ours.skin.areas[ours.face]
    scan = depth.rough(mesh, mesh.pieces.astype(float))
    piece = depth.Scan(scan.values, scan.corner, scan.step, scan.values).at(x, y)
    on_face = abs(scan.at(x, y) - z) < 0.02
    shown = np.bincount(np.rint(piece[on_face]).astype(int), weights[on_face], 1)
    return np.isin(mesh.pieces, np.flatnonzero(shown >= 0.4 * shown.max()))


def eyeball(mesh: Mesh, skin: Mask, side: int) -> Eyeball | None:
    """The largest piece at the eye that is round from the front, with any iris or cornea."""
    round_ones = []
    for vertices in groups(mesh):
        points = mesh.points[vertices]
        width, height, _ = np.ptp(points, axis=0)
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        at_eye = np.linalg.norm(middle - EYE_CENTRES[side]) < 0.022
        if at_eye and 0.002 < width < 0.06 and 0.75 < height / width < 1.33:
            round_ones.append((width, middle, vertices))
    balls = [
        (width, middle, vertices)
        for width, middle, vertices in round_ones
        # A lens of a pair of glasses is round too, but flat.
        if width > 0.015 and np.ptp(mesh.points[vertices, 2]) > 0.2 * width
    ]
    if not balls:
        return None
    _, middle, vertices = max(balls, key=lambda each: each[0])
    points = mesh.points[vertices]
    known = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(known, (points**2).sum(axis=1), rcond=None)[0][:3]
    radius = float(np.median(np.linalg.norm(points - centre, axis=1)))
    if not EYE_RADIUS / 2 < radius < EYE_RADIUS * 3:
        return None
    whole = np.zeros(len(mesh.points), bool)
    for _, other, vertices in round_ones:
        within = np.linalg.norm(mesh.points[vertices] - centre, axis=1).max() < 1.3 * radius
        whole[vertices] = within and np.linalg.norm((other - middle)[:2]) < 0.3 * radius
    whole &= ~skin
    if not whole.any():
        return None
    return Eyeball(whole, centre, radius, max(radius, mesh.points[whole, 2].max() - centre[2]))
