"""The hair: a shell over the scalp that the shader streaks."""

from dataclasses import dataclass, replace

import numpy as np

from mien.face.units import Array
from mien.graphics.head import geometry
from mien.graphics.head.geometry import ramp, unit
from mien.graphics.head.looks import pigment
from mien.graphics.head.model import Material
from mien.graphics.head.parts import MORPHS, REST, TEMPLATE, Part, Preset
from mien.graphics.head.skin import Surface

_SKULL_Z = -0.07  # the upright axis that the hairline is measured around


@dataclass(frozen=True)
class Style:
    hairline: dict[float, float]
    """Its height, by the angle from the middle of the forehead."""
    sides: float
    """The hair's thickness there."""
    top: float
    parting: float
    """How far to the face's left it runs."""
    gathered_at: tuple[float, float]
    """The height and depth of the point on each side that the hair is combed toward."""
    has_bun: bool
    locks: int
    lock_length: float
    lift: float
    """How far the highest lock stands off the shell."""
    arc: tuple[float, float]
    """The range of how far locks come back down: 0.5 leaves the tip up, and 1 lays it flat."""
    tousle: float
    """The spread of the locks' directions, in radians."""
    fringe: float
    """How far the front ones may fall past the hairline."""


_BEHIND_EARS = {1.48: 0.012, 1.85: 0.010, 2.15: -0.038, 2.5: -0.066, 3.15: -0.073}
STYLES = {
    "bun": Style(
        hairline={0: 0.067, 0.3: 0.061, 0.6: 0.047, 0.9: 0.026, 1.15: 0.004, 1.36: -0.008}
        | _BEHIND_EARS,
        sides=0.009,
        top=0.014,
        parting=0.014,
        gathered_at=(-0.005, -0.185),
        has_bun=True,
        locks=130,
        lock_length=0.11,
        lift=0.010,
        arc=(0.8, 1),
        tousle=0.09,
        fringe=0.017,
    ),
    "short": Style(
        hairline={
            0: 0.066,
            0.45: 0.067,
            0.72: 0.064,
            0.9: 0.040,
            1.1: 0.016,
            1.28: -0.016,
            1.38: -0.018,
        }
        | _BEHIND_EARS,
        sides=0.004,
        top=0.012,
        parting=0.042,
        gathered_at=(-0.06, -0.19),
        has_bun=False,
        locks=260,
        lock_length=0.042,
        lift=0.0105,
        arc=(0.4, 0.8),
        tousle=0.24,
        fringe=0.012,
    ),
}
STYLES["cropped"] = replace(STYLES["short"], sides=0.001, top=0.003, parting=1, lock_length=0)
STYLES["bald"] = replace(STYLES["cropped"], hairline={0: 1})


def depth_behind_hairline(bare: Surface, preset: Preset) -> Array:
    """Negative on the face, the ears and the neck."""
    style = STYLES[preset.hairstyle]
    x, y, z = bare.points[:, TEMPLATE].T
    if style.has_bun:  # the hairline peaks at the parting
        x = x - style.parting * ramp(0.02, 0.06, y)
    angle = np.arctan2(abs(x), z - _SKULL_Z)
    height = np.interp(angle, list(style.hairline), list(style.hairline.values()))
    return np.asarray(y - height - 0.2 * bare.masks["ears"])


def combed(style: Style, at: Array, normals: Array) -> Array:
    """The direction in which the hair lies, for the side that is left of the parting."""
    up, forward = (at[:, 1:] - style.gathered_at).T
    return unit(np.cross(normals, np.column_stack([np.zeros(len(at)), -forward, up])))


def thickness_of(bare: Surface, preset: Preset, depth: Array) -> Array:
    style = STYLES[preset.hairstyle]
    x, y, z = bare.points[:, TEMPLATE].T
    in_parting = (
        np.exp(-(((x - style.parting) / 0.009) ** 2)) * ramp(0.03, 0.06, y) * ramp(-0.13, -0.09, z)
    )
    thickness = style.sides + (style.top - style.sides) * ramp(0.03, 0.085, y) * ramp(
        -0.17, -0.06, z
    )
    thickness += 0.5 * style.sides * ramp(-0.11, -0.16, z) * ramp(-0.04, 0.02, y)
    return np.asarray(thickness * ramp(-0.002, 0.026, depth) * (1 - 0.35 * in_parting))


def hair(bare: Surface, preset: Preset, depth: Array, thickness: Array) -> list[Part]:
    style = STYLES[preset.hairstyle]
    used, triangles = geometry.compact(bare.triangles[(depth[bare.triangles] > -0.01).all(axis=1)])
    if not len(used):
        return []
    points, depth, normals = bare.points[used].copy(), depth[used], bare.normals[used]
    x, y, z = points[:, TEMPLATE].T
    strand = np.arctan2(z - style.gathered_at[1], y - style.gathered_at[0])
    points[:, MORPHS] *= ramp(0.03, 0, depth)[:, None, None]
    points[:, REST] += normals * (0.0006 + thickness[used])[:, None]
    detail = np.column_stack([strand, (x - style.parting) * (1 + 9 * ramp(-0.09, -0.14, z)), depth])
    grain = combed(style, points[:, TEMPLATE], normals)
    shell = Part(Material.HAIR, points, triangles, pigment("hair"), detail, grain)
    return [shell, _bun(shell)] if style.has_bun else [shell]


def _bun(shell: Part) -> Part:
    ball, triangles = geometry.sphere(14, 41)
    root = shell.points[
        np.linalg.norm(shell.points[:, TEMPLATE] - (0, 0.0, -0.17), axis=1).argmin()
    ]
    around = np.arctan2(abs(ball[:, 0]), ball[:, 1])
    lobes = 1 + 0.05 * np.sin(9 * around + 3 * ball[:, 2]) * (1 - ball[:, 2] ** 2)
    points = np.zeros((len(ball), *root.shape))
    offsets = ball * lobes[:, None] * (0.04, 0.037, 0.03) - (0, 0, 0.014)
    points[:, : MORPHS.start] = root[: MORPHS.start] + offsets[:, None]
    detail = np.column_stack([around * 0.5 + 0.2 * ball[:, 2], np.ones((len(ball), 2))])
    grain = unit(np.cross(ball, np.cross(ball, (0, 0, 1))))
    return Part(Material.HAIR, points, triangles, shell.colour, detail, grain)
