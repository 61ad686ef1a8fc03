"""The shirt: the shoulders' skin, lifted and dyed, with a rolled collar."""

import numpy as np
from scipy.spatial import KDTree

from mien.face.units import Array
from mien.graphics.head import geometry
from mien.graphics.head.geometry import Indices, unit
from mien.graphics.head.looks import pigment
from mien.graphics.head.model import Material
from mien.graphics.head.parts import REST, TEMPLATE, Part
from mien.graphics.head.skin import Surface, below_collar

_CLOTH = (0, 1, 0)
_NECK_Z = -0.075  # the upright axis that the collar goes around


def shirt(bare: Surface) -> list[Part]:
    depth = below_collar(bare.points[:, TEMPLATE])
    points, triangles = _trimmed(
        bare.points, bare.triangles[(depth[bare.triangles] > 0).any(axis=1)]
    )
    used, triangles = geometry.compact(triangles)
    points = points[used]
    # Above the neckline it sinks into the skin, and the collar covers the seam.
    points[:, REST] += bare.normals[used] * np.clip(0.5 * depth[used], -0.003, 0.0025)[:, None]
    return [Part(Material.SKIN, points, triangles, pigment("shirt"), _CLOTH), _collar(bare, depth)]


def _trimmed(points: Array, triangles: Indices) -> tuple[Array, Indices]:
    """Ends the bust along a smooth curve, where the mesh's own edge runs in steps."""
    x, y, _ = points[:, TEMPLATE].T
    beyond = (abs(x / 0.22) ** 3 + abs((y + 0.1) / 0.137) ** 3) ** (1 / 3) - 1
    triangles = triangles[(beyond[triangles] < 0).any(axis=1)]
    sides = np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=-1).reshape(-1, 2)
    inner, outer = sides[(beyond[sides[:, 0]] < 0) & (beyond[sides[:, 1]] >= 0)].T
    share = (beyond[inner] / (beyond[inner] - beyond[outer]))[:, None, None]
    points = points.copy()
    points[outer] = points[inner] + (points[outer] - points[inner]) * share
    return points, triangles


def _collar(bare: Surface, depth: Array) -> Part:
    edges = bare.triangles[:, :2]
    first, second = edges[depth[edges].prod(axis=1) < 0].T
    share = (depth[first] / (depth[first] - depth[second]))[:, None, None]
    hem = bare.points[first] + (bare.points[second] - bare.points[first]) * share
    angle = np.arctan2(hem[:, TEMPLATE, 0], hem[:, TEMPLATE, 2] - _NECK_Z)
    around = np.linspace(-np.pi, np.pi, 49)
    weights = np.exp(60 * np.cos(around[:, None] - angle))
    ring = np.tensordot(weights / weights.sum(axis=1, keepdims=True), hem, axes=1)
    out = unit(bare.normals[KDTree(bare.points[:, REST]).query(ring[:, REST], k=30)[1]].sum(axis=1))
    down = unit(np.cross(out, np.gradient(ring[:, REST], axis=0))) * -1
    out[-1], down[-1] = out[0], down[0]
    turn = np.linspace(0, 2 * np.pi, 9)[:, None] + np.pi
    section = out[:, None] * (0.0014 + 0.003 * np.cos(turn)) + down[:, None] * 0.0062 * np.sin(turn)
    points = np.repeat(ring, len(turn), axis=0)
    points[:, REST] += section.reshape(-1, 3)
    triangles = geometry.grid(len(around), len(turn))[:, ::-1]
    return Part(Material.SKIN, points, triangles, pigment("shirt", 0.72), _CLOTH)
