"""The shirt: the shoulders' skin, lifted and dyed, with a rolled collar."""

import numpy as np
from scipy.spatial import KDTree

from mien.face.units import Array
from mien.graphics.head import geometry
from mien.graphics.head.geometry import unit
from mien.graphics.head.looks import pigment
from mien.graphics.head.model import Material
from mien.graphics.head.parts import REST, TEMPLATE, Part
from mien.graphics.head.skin import Surface, below_collar

_CLOTH = (0, 1, 0)
_NECK_Z = -0.075  # the upright axis that the collar goes around


def shirt(bare: Surface) -> list[Part]:
    depth = below_collar(bare.points[:, TEMPLATE])
    used, triangles = geometry.compact(bare.triangles[(depth[bare.triangles] > 0).any(axis=1)])
    points = bare.points[used].copy()
    # Above the neckline it sinks into the skin, and the collar covers the seam.
    points[:, REST] += bare.normals[used] * np.clip(0.5 * depth[used], -0.003, 0.0025)[:, None]
    return [Part(Material.SKIN, points, triangles, pigment("shirt"), _CLOTH), _collar(bare, depth)]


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
