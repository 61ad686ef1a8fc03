"""Our head, as the source of a fit."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mien.face.units import Array
from mien.graphics.head import geometry, shapes, skin, source
from mien.graphics.head.parts import MORPHS, TEMPLATE, Figure, Preset
from mien.lab.headfit import depth
from mien.lab.headfit.mesh import Mask, Mesh

EYE_CENTRES = np.array([[0.0308, 0, 0], [-0.0308, 0, 0]])
EYE_RADIUS = 0.0143
NOSE_TIP = np.array([0, -0.0355, 0.0433])
LIP_LINE = -0.0675


@dataclass(frozen=True)
class Template:
    figure: Figure
    skin: Mesh
    morphs: Array
    """Shape (vertex, morph, 3)."""
    masks: dict[str, Array]
    outside: Mask
    """Neither in the mouth nor behind the lids."""
    face: Mask
    """What is seen from the front, from mid forehead to the chin and out to the cheekbones."""
    eyeballs: Mesh


@cache
def template() -> Template:
    figure = shapes.figure(source.load(), Preset.named("female"))
    bare = skin.surface(figure)
    whole = Mesh(bare.points[:, TEMPLATE], bare.triangles)
    mesh, used = whole.only((whole.points[:, 1] > -0.2) & (abs(whole.points[:, 0]) < 0.1))
    masks = {name: mask[used] for name, mask in bare.masks.items()}
    x, y, z = mesh.points.T
    from_eye = mesh.points - EYE_CENTRES[(x < 0).astype(int)]
    outward = (from_eye * mesh.normals).sum(axis=1)
    in_socket = (np.linalg.norm(from_eye, axis=1) < 0.019) & ((outward < 0) | (z < 0.004))
    outside = (masks["inside-mouth"] < 0.3) & ~in_socket
    face = outside & (y < 0.05) & (y > -0.11) & (z > -0.035) & depth.front(mesh).sees(mesh.points)
    ball, triangles = geometry.sphere(24, 32)
    eyeballs = Mesh(
        np.concatenate([centre + ball * EYE_RADIUS for centre in EYE_CENTRES]),
        np.concatenate([triangles, triangles + len(ball)]),
    )
    return Template(figure, mesh, bare.points[used, MORPHS], masks, outside, face, eyeballs)
