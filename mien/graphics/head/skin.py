"""The skin: the subdivided bust, painted vertex by vertex."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mien.face.units import Array
from mien.graphics.head import geometry
from mien.graphics.head.geometry import Indices, mix, ramp, spot
from mien.graphics.head.looks import PIGMENTS, pigment
from mien.graphics.head.model import Material
from mien.graphics.head.parts import REST, TEMPLATE, Figure, Part, Preset

_INSIDE_MOUTH = pigment("white", (0.13, 0.025, 0.025))
_FINE_ENOUGH = 0.0028  # metres: at live quality, a quad with shorter sides is not subdivided


@dataclass(frozen=True)
class Surface:
    """The bare skin, which hair and brows grow on."""

    points: Array
    triangles: Indices
    normals: Array
    masks: dict[str, Array]
    """How far each vertex belongs to the lips, eyelids, ears and the mouth's inside."""


def surface(figure: Figure, is_fine: bool = True) -> Surface:
    points, coarse = figure.group("body")
    finer, quads = geometry.subdivide(coarse)
    points = (finer @ points.reshape(len(points), -1)).reshape(-1, *points.shape[1:])
    uvs = geometry.subdivide_corners(figure.base.corner_uvs()).reshape(-1, 2)
    from_corners = geometry.averaging(geometry.incidence(quads.reshape(-1, 1), len(points)))
    masks = {}
    for name in ("lips", "eyelids", "ears", "inside-mouth"):
        image = figure.base.mask(name)
        column, row = (uvs * (len(image) - 1)).astype(int).T
        masks[name] = from_corners @ image[-1 - row, column]
    triangles = geometry.triangulate(quads)
    normals = geometry.normals(points[:, REST], triangles)
    if not is_fine:
        triangles = geometry.coarsened(
            quads,
            _needs_no_detail(
                points[coarse, TEMPLATE], {name: mask[coarse] for name, mask in masks.items()}
            ),
        )
    return Surface(points, triangles, normals, masks)


def _needs_no_detail(corners: Array, masks: dict[str, Array]) -> NDArray[np.bool_]:
    """For each quad: whether it is small already, hidden, or far from the face."""
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    x, y, z = corners.mean(axis=1).T
    in_socket = (np.hypot(abs(x) - 0.029, y) < 0.02) & (z > -0.03) & (z < 0.001) & (abs(x) < 0.044)
    in_mouth = (masks["inside-mouth"].min(axis=1) > 0.5) & (z < 0.015)
    is_small = (longest < _FINE_ENOUGH) & (np.hypot(x / 2, y + 0.068) > 0.02)
    is_ear = (masks["ears"].min(axis=1) > 0.3) & (longest < 0.006)
    return np.asarray(is_small | in_socket | in_mouth | is_ear | (y < -0.14))


def skin(bare: Surface, preset: Preset, under_hair: Array, shade: Array) -> Part:
    """`under_hair` is the depth behind the hairline; `shade` is the cover of brows and lashes."""
    at = bare.points[:, TEMPLATE]
    colour = mix(_complexion(bare, preset), pigment("hair", 0.2), shade)
    colour = mix(colour, pigment("hair", 0.8), 0.85 * ramp(-0.004, 0.014, under_hair))
    colour = mix(colour, _INSIDE_MOUTH, bare.masks["inside-mouth"])
    gloss = 1 + 1.6 * bare.masks["lips"] + 0.6 * spot(at, (0, -0.02, 0.04), (0.012, 0.03, 0.03))
    blood = (0.22 + 0.85 * _rosiness(bare, 0.03) + 0.5 * bare.masks["lips"]).clip(0, 1)
    detail = np.column_stack([gloss, np.zeros(len(at)), blood * ramp(0.01, 0, under_hair)])
    is_seen = (under_hair < 0.02) & (below_collar(at) < 0.004)
    used, triangles = geometry.compact(bare.triangles[is_seen[bare.triangles].any(axis=1)])
    points = bare.points[used]
    points[:, REST] -= (bare.normals * 0.003 * ramp(0, 0.008, below_collar(at))[:, None])[used]
    return Part(Material.SKIN, points, triangles, colour[used], detail[used])


def _rosiness(bare: Surface, cheeks: float) -> Array:
    at = bare.points[:, TEMPLATE]
    return np.asarray(
        spot(at, (0.042, -0.034, 0.012), cheeks)
        + 0.6 * spot(at, (0, -0.035, 0.042), 0.014)
        + 0.35 * spot(at, (0, -0.098, 0.025), 0.018)
        + 0.9 * bare.masks["ears"]
    )


def _complexion(bare: Surface, preset: Preset) -> Array:
    at = bare.points[:, TEMPLATE]
    x, y, z = abs(at[:, 0]), at[:, 1], at[:, 2]
    rosy = (0.55 * _rosiness(bare, 0.023)).clip(0, 1)
    colour = mix(pigment("skin"), pigment("skin", (1.02, 0.74, 0.74)), rosy)
    tired = 0.5 * preset.agedness * spot(at, (0.026, -0.011, 0.012), (0.014, 0.006, 0.02))
    colour = mix(colour, pigment("skin", (0.74, 0.6, 0.6)), 0.45 * bare.masks["eyelids"] + tired)
    beard = ramp(-0.044, -0.062, y - 0.03 * ramp(0.03, 0.07, x)) * ramp(-0.135, -0.11, y)
    beard *= ramp(-0.075, -0.045, z) * preset.trait("stubble") * ramp(14, 22, preset.age)
    colour = mix(colour, colour * np.tile((0.62, 0.66, 0.72), len(PIGMENTS)), beard)
    return mix(colour, pigment("lips"), (0.9 - 0.3 * preset.agedness) * bare.masks["lips"])


def below_collar(at: Array) -> Array:
    """The neckline is a plane that dips toward the front."""
    return np.asarray(
        -0.145 - 0.3 * (at[:, 2] + 0.125) - at[:, 1] + 0.5 * (abs(at[:, 0]) - 0.06).clip(0)
    )
