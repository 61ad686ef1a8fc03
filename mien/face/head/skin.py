"""The skin and the shirt: the subdivided bust, painted vertex by vertex."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from mien.face.head import geometry
from mien.face.head.geometry import Indices, mix, ramp, spot
from mien.face.head.model import Material
from mien.face.head.parts import REST, TEMPLATE, Figure, Part, Preset
from mien.face.units import Array

_INSIDE_MOUTH = (0.20, 0.035, 0.035)


@dataclass(frozen=True)
class Surface:
    """The bare skin, which hair and brows grow on."""

    points: Array
    triangles: Indices
    normals: Array
    masks: dict[str, Array]
    """How far each vertex belongs to the lips, eyelids, ears and the mouth's inside."""


def surface(figure: Figure) -> Surface:
    points, quads = figure.group("body")
    finer, quads = geometry.subdivide(quads)
    points = (finer @ points.reshape(len(points), -1)).reshape(-1, *points.shape[1:])
    uvs = geometry.subdivide_corners(figure.base.corner_uvs()).reshape(-1, 2)
    from_corners = geometry.averaging(geometry.incidence(quads.reshape(-1, 1), len(points)))
    masks = {}
    for name in ("lips", "eyelids", "ears", "inside-mouth"):
        image = figure.base.mask(name)
        column, row = (uvs * (len(image) - 1)).astype(int).T
        masks[name] = from_corners @ image[-1 - row, column]
    triangles = geometry.triangulate(quads)
    return Surface(points, triangles, geometry.normals(points[:, REST], triangles), masks)


def skin(bare: Surface, preset: Preset, under_hair: Array, shade: Array) -> list[Part]:
    """`under_hair` is the depth behind the hairline; `shade` is the cover of brows and lashes."""
    at = bare.points[:, TEMPLATE]
    colour = mix(_complexion(bare, preset), preset.hair, shade)
    colour = mix(colour, preset.hair, 0.85 * ramp(-0.005, 0.009, under_hair))
    colour = mix(colour, _INSIDE_MOUTH, bare.masks["inside-mouth"])
    gloss = 1 + 1.6 * bare.masks["lips"] + 0.6 * spot(at, (0, -0.02, 0.04), (0.012, 0.03, 0.03))
    below_collar = _below_collar(at)
    is_seen = (under_hair < 0.02) & (below_collar < 0.02)
    detail = np.column_stack([gloss, np.zeros((len(at), 2))])
    used, triangles = geometry.compact(bare.triangles[is_seen[bare.triangles].any(axis=1)])
    flesh = Part(Material.SKIN, bare.points[used], triangles, colour[used], detail[used])
    return [flesh, _shirt(bare, preset, below_collar)]


def _complexion(bare: Surface, preset: Preset) -> Array:
    at, base = bare.points[:, TEMPLATE], np.array(preset.skin)
    x, y, z = abs(at[:, 0]), at[:, 1], at[:, 2]
    rosy = (
        0.55 * spot(at, (0.042, -0.034, 0.012), 0.023)
        + 0.4 * spot(at, (0, -0.035, 0.042), 0.014)
        + 0.2 * spot(at, (0, -0.098, 0.025), 0.018)
        + 0.55 * bare.masks["ears"]
    )
    colour = mix(base, base * (1.02, 0.74, 0.74), rosy.clip(0, 1))
    colour = mix(colour, base * (0.74, 0.6, 0.6), 0.45 * bare.masks["eyelids"])
    beard = ramp(-0.044, -0.062, y - 0.03 * ramp(0.03, 0.07, x)) * ramp(-0.135, -0.11, y)
    beard *= ramp(-0.075, -0.045, z)
    colour = mix(colour, colour * (0.62, 0.66, 0.72), preset.stubble * beard)
    return mix(colour, preset.lips, 0.9 * bare.masks["lips"])


def _below_collar(at: Array) -> Array:
    """The neckline is a plane that dips toward the front."""
    return np.asarray(
        -0.149 - 0.3 * (at[:, 2] + 0.125) - at[:, 1] + 0.5 * (abs(at[:, 0]) - 0.06).clip(0)
    )


def _shirt(bare: Surface, preset: Preset, below_collar: Array) -> Part:
    used, triangles = geometry.compact(
        bare.triangles[(below_collar[bare.triangles] > 0).any(axis=1)]
    )
    points, depth = bare.points[used].copy(), below_collar[used]
    points[:, REST] += bare.normals[used] * 0.0036
    # Each vertex above the neckline slides along one of its edges onto it, for a clean hem.
    edges = np.concatenate([triangles[:, pair] for pair in permutations(range(3), 2)])
    above, below = edges[(depth[edges[:, 0]] <= 0) & (depth[edges[:, 1]] > 0)].T
    share = depth[above] / (depth[above] - depth[below])
    points[above, REST] = mix(points[above, REST], points[below, REST], share)
    rib = ramp(0.014, 0.008, depth)
    colour = mix(preset.shirt, np.multiply(preset.shirt, 0.7), rib)
    return Part(Material.SKIN, points, triangles, colour, (0, 1, 0))


def nasolabial_fold(at: Array) -> Array:
    """How far each template point lies in the line from the nose's wing past the mouth."""
    x, y, z = abs(at[:, 0]), at[:, 1], at[:, 2]
    line = np.interp(-y, (0.03, 0.04, 0.052, 0.066, 0.082), (0.018, 0.027, 0.034, 0.0365, 0.034))
    along = ramp(-0.028, -0.04, y) * ramp(-0.084, -0.058, y) * ramp(0.002, 0.008, z)
    return np.asarray(np.exp(-(((x - line) / 0.0024) ** 2)) * along)
