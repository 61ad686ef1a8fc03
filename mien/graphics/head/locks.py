"""Loose locks over the hair's shell: ribbons that the shader turns to the camera and frays."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mien.face.units import Array
from mien.graphics.head import geometry
from mien.graphics.head.controls import MORPH_NAMES
from mien.graphics.head.geometry import ramp, unit
from mien.graphics.head.hair import STYLES, Style, combed
from mien.graphics.head.looks import pigment
from mien.graphics.head.model import Material
from mien.graphics.head.parts import MORPHS, REST, TEMPLATE, Part, Preset
from mien.graphics.head.skin import Surface

_SKULL = np.array([0, 0.01, -0.07])  # head.vert lights the locks as a ball around this


@dataclass(frozen=True)
class _Kind:
    count: int
    half_width: float
    stray: float = 1
    """How many times further than others they veer and rise."""
    droop: float = 0
    """Gravity's pull, where the comb's is 1."""
    overhang: float = 0.005
    """How far they may fall past the hairline."""


class _Outline:
    """The head with its hair, as seen from the middle of the skull."""

    def __init__(self, bare: Surface, depth: Array, thickness: Array) -> None:
        at = bare.points[:, TEMPLATE]
        is_outer = (bare.masks["ears"] < 0.05) & (at[:, 1] > -0.09)
        is_outer &= (at[:, 1] > 0.02) | (abs(at[:, 0]) > 0.052) | (at[:, 2] < -0.1)
        layers = bare.points[:, : MORPHS.start] + (bare.normals * thickness[:, None])[:, None]
        self.points, self.depth = layers[is_outer], depth[is_outer]
        self._tree = KDTree(unit(self.points[:, TEMPLATE] - _SKULL))

    def under(self, places: Array) -> tuple[Array, Array, Array]:
        """In the places' directions: the template's point, the head's, and the hairline's depth."""
        directions = unit(places - _SKULL)
        distance, nearest = self._tree.query(directions, k=10)
        weights = np.exp(-3 * (distance / distance[:, -1:]) ** 2)
        weights /= weights.sum(axis=1, keepdims=True)
        template, rest = np.einsum("pk,pklx->lpx", weights, self.points[nearest])
        radii = np.linalg.norm(self.points[nearest, TEMPLATE] - _SKULL, axis=2)
        found = _SKULL + directions * (weights * radii).sum(axis=1, keepdims=True)
        return found, found + rest - template, (weights * self.depth[nearest]).sum(axis=1)


def locks(bare: Surface, preset: Preset, depth: Array, thickness: Array) -> list[Part]:
    style = STYLES[preset.hairstyle]
    if not style.lock_length:
        return []
    random = np.random.default_rng(1)
    outline = _Outline(bare, depth, thickness)
    places, _, depths = outline.under(_SKULL + random.normal(size=(20_000, 3)))
    in_front = places[:, 2] > -0.075
    by_parting = (abs(places[:, 0] - style.parting) < 0.008) & (places[:, 1] > 0.05)
    at_edge = (depths > 0.001) & (depths < 0.012)
    fringe = at_edge & (abs(places[:, 0] - style.parting) < 0.035) & (places[:, 2] > -0.02)
    temples = at_edge & (abs(places[:, 2] + 0.025) < 0.017) & (places[:, 1] < 0.045)
    kinds = [
        (depths > 0.012, _Kind(style.locks, 0.0042)),
        (by_parting & (depths > 0.002) & (places[:, 2] > -0.12), _Kind(30, 0.004)),
        (at_edge & in_front & (places[:, 1] > 0.025), _Kind(24, 0.003)),
        (fringe, _Kind(26, 0.0024, droop=0.5, overhang=style.fringe)),
        (temples, _Kind(22 * style.has_bun, 0.0003, stray=1.6, droop=3, overhang=0.06)),
        (depths > 0.008, _Kind(60, 0.0004, stray=2.2)),
    ]
    fineness = 2 if preset.is_fine else 1
    along = np.linspace(0, 1, 7 * fineness)
    parts = []
    for grows, kind in kinds:
        if kind.count:
            spine = _trace(
                outline, style, places[grows][: kind.count * fineness], kind, along, random
            )
            parts.append(
                _ribbons(
                    spine, kind.half_width / fineness**0.5, style.lift * kind.stray, style, random
                )
            )
    return parts


def _trace(
    outline: _Outline,
    style: Style,
    roots: Array,
    kind: _Kind,
    along: Array,
    random: np.random.Generator,
) -> Array:
    """Each lock's joints, in the template and at rest. It follows the comb to the hair's edge."""
    count, steps = len(roots), 24
    step = style.lock_length * random.uniform(0.6, 1.1, (count, 1)) / steps
    veer, curl = random.normal(0, style.tousle * kind.stray, (2, count, 1))
    side = np.sign(roots[:, :1] - style.parting)
    at, path, is_inside = roots, [], []
    for progress in np.linspace(-1, 1, steps + 1):
        at, rest, depth = outline.under(at)
        path.append(np.stack([at, rest], axis=1))
        over_ear = (abs(at[:, 2] + 0.07) < 0.026) & (at[:, 1] < 0.025)
        is_inside.append(depth > np.where(over_ear, 0.004, -kind.overhang))
        out = unit(at - _SKULL)
        ahead = unit(combed(style, at, out) * side - (0, kind.droop, 0))
        at = at + unit(ahead + np.cross(out, ahead) * (veer + curl * progress)) * step
    last = np.cumprod(is_inside, axis=0).sum(axis=0).clip(None, steps)
    nearness = (1 - abs((last[:, None] * along)[..., None] - np.arange(steps + 1))).clip(0)
    return np.asarray(np.einsum("cjs,sclx->cjlx", nearness, path)[last > 5])


def _ribbons(
    spine: Array, half_width: float, lift: float, style: Style, random: np.random.Generator
) -> Part:
    count, joints = spine.shape[:2]
    along = np.linspace(0, 1, joints)
    length = np.linalg.norm(spine[:, -1, REST] - spine[:, 0, REST], axis=1, keepdims=True)
    out = unit(spine[:, :, TEMPLATE] - _SKULL)
    height = random.random((count, 1)) ** 2
    rise = np.sin(along * np.pi * random.uniform(*style.arc, (count, 1)))
    spine += (out * (0.0012 + lift * height * rise * length / style.lock_length)[..., None])[
        :, :, None
    ]
    grain = unit(np.gradient(spine[:, :, REST], axis=1))

    shape = (count, joints, 2)
    edge = np.broadcast_to([-1.0, 1.0], shape)
    width = half_width * random.uniform(0.6, 1.2, (count, 1)) * (1 - 0.7 * along**3)
    points = np.zeros((*shape, MORPHS.start + len(MORPH_NAMES), 3))
    aside = np.cross(out, grain)[:, :, None] * edge[..., None] * 1e-4
    points[..., : MORPHS.start, :] = spine[:, :, None] + aside[..., None, :]
    # Higher locks catch more light.
    tone = (0.55 + 0.6 * random.random((count, 1)) + 0.55 * height) * (
        0.75 + 0.25 * ramp(0, 0.4, along)
    )

    def both_edges(values: Array) -> Array:
        return np.repeat(values.reshape(count * joints, -1), 2, axis=0)

    which = np.arange(count)[:, None] + 0.02 + 0.96 * along
    return Part(
        Material.LOCK,
        points.reshape(-1, *points.shape[3:]),
        geometry.grid(joints, 2, count),
        both_edges(tone) * pigment("hair"),
        np.column_stack([both_edges(which), edge.ravel(), both_edges(width)]),
        both_edges(grain),
    )
