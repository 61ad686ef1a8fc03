"""Our addition to the thesis: draws the warped skin onto the target, stiffly and then supply."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from mien.face.units import Array
from mien.graphics.head.geometry import averaging, unit
from mien.lab.headfit.mesh import Mesh, Places, factorised
from mien.lab.headfit.template import template

_STIFFNESS = (3000, 300, 30)
_STEPS = 4
_PIN = 30  # a landmark's weight, where a vertex has 1
_REACH = 0.012


def traits(mesh: Mesh, sides: Array) -> Array:
    """What must agree for two places to match, besides nearness: facing, and which lip or lid."""
    return np.column_stack([0.004 * mesh.normals, 0.008 * sides])


def refine(
    warped: Mesh,
    our_sides: Array,
    target: Mesh,
    their_sides: Array,
    pins: tuple[Places, Array],
    progress: Callable[[float], None],
) -> Mesh:
    """`pins` are places on our skin, and where each must go."""
    count, (places, goals) = len(warped.points), pins
    values = np.column_stack([target.points, traits(target, their_sides)])
    cloud = np.concatenate([values, target.scattered(60_000).of(values)])
    tree = KDTree(cloud)
    bending = sparse.eye_array(count) - averaging(warped.links(np.ones(len(warped.edges))))
    pinning = places.matrix(count)
    pulled = template().outside
    moves = np.zeros((count, 3))
    for stage, stiffness in enumerate(_STIFFNESS):
        fixed = stiffness * bending.T @ bending + _PIN * pinning.T @ pinning
        solver = factorised(fixed + sparse.diags_array(pulled + 1e-4))
        for _ in range(_STEPS):
            now = warped.moved(warped.points + moves)
            wanted = np.column_stack([now.points, traits(now, our_sides)])[pulled]
            distance, nearest = tree.query(wanted, eps=0.5, distance_upper_bound=_REACH)
            match = cloud[nearest.clip(0, len(cloud) - 1)]
            # Toward the surface only, so that the skin may slide along it.
            normal = unit(match[:, 3:6])
            gap = ((match[:, :3] - wanted[:, :3]) * normal).sum(axis=1) * (distance < _REACH)
            aims = moves * pulled[:, None]
            aims[pulled] += normal * gap[:, None]
            moves = solver.solve(aims + _PIN * pinning.T @ (goals - pinning @ warped.points))
        progress((stage + 1) / len(_STIFFNESS))
    return warped.moved(warped.points + moves)
