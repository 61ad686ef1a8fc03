"""Teeth, gums and tongue."""

from dataclasses import dataclass

import numpy as np

from mien.face.units import Array
from mien.graphics.head import geometry
from mien.graphics.head.geometry import ramp
from mien.graphics.head.lips import ACROSS, Lips
from mien.graphics.head.looks import pigment
from mien.graphics.head.model import Material
from mien.graphics.head.parts import REST, TEMPLATE, Figure, Part, Preset

_ENAMEL, _NECK = pigment("white", (0.78, 0.73, 0.63)), pigment("white", (0.56, 0.45, 0.31))
_GUM, _TONGUE = pigment("white", (0.50, 0.14, 0.14)), pigment("white", (0.36, 0.1, 0.105))
_ARCH_WIDTH, _ARCH_DEPTH = 0.0262, 0.041  # the half axes of the ellipse that the teeth stand on


@dataclass(frozen=True)
class Jaw:
    helper: str
    bite: float
    """The height of the front teeth's edge, in the template."""
    below_lips: float
    """How far that edge lies below the line of the shut lips, on any head."""
    front: float
    rootward: int
    widths: tuple[float, ...]
    """Of one side's teeth, from the middle on."""
    heights: tuple[float, ...]


_JAWS = (
    Jaw(
        "helper-upper-teeth",
        bite=-0.0705,
        below_lips=0.0033,
        front=0.0232,
        rootward=1,
        widths=(0.0084, 0.0066, 0.0072, 0.0068, 0.0068, 0.009, 0.009),
        heights=(0.0125, 0.0114, 0.012, 0.011, 0.0105, 0.01, 0.01),
    ),
    Jaw(
        "helper-lower-teeth",
        bite=-0.0692,
        below_lips=0.002,
        front=0.0190,
        rootward=-1,
        widths=(0.0054, 0.0058, 0.0066, 0.0068, 0.007, 0.0095, 0.0095),
        heights=(0.0098, 0.0098, 0.0104, 0.009, 0.0085, 0.008, 0.008),
    ),
)


def mouth(figure: Figure, preset: Preset) -> list[Part]:
    parts = [part for jaw in _JAWS for part in (_teeth(figure, jaw, preset), _gum(figure, jaw))]
    points, quads = figure.group("helper-tongue")
    if preset.is_fine:
        finer, quads = geometry.subdivide(quads)
        points = np.tensordot(finer.toarray(), points, axes=1)
    x, y, z = points[:, TEMPLATE].T
    groove = np.exp(-((x / 0.005) ** 2)) * ramp(0.016, 0.004, z) * ramp(-0.07, -0.064, y)
    points[:, REST, 1] -= 0.0012 * groove + 0.2 * (y + 0.07).clip(0) - 0.0017
    colour = _TONGUE * (1 - 0.3 * groove[:, None])
    parts.append(Part(Material.FLESH, points, geometry.triangulate(quads), colour))
    # Heads differ in the length of the upper lip, and the teeth must show below it on all.
    lips = Lips(figure.points[:, TEMPLATE], figure.base.quads("body"))
    lip_line = np.interp(0, ACROSS, lips.edges(figure.points[:, REST])[1])
    for jaw, (teeth, *flesh) in zip(_JAWS, (parts[:2], parts[2:]), strict=True):
        edge = teeth.points[abs(teeth.points[:, TEMPLATE, 0]) < 0.004, REST, 1]
        drop = (edge.min() if jaw.rootward > 0 else edge.max()) - lip_line + jaw.below_lips
        for part in (teeth, *flesh):
            part.points[:, REST, 1] -= drop
    return parts


def light_inside(template: Array) -> Array:
    """The share of the light that gets to teeth and flesh when the lips are well apart."""
    x, _, z = template.T
    return np.asarray(0.015 + 0.42 * ramp(-0.03, 0.026, z) ** 2 * ramp(0.036, 0.006, abs(x)))


def _arch(jaw: Jaw, distance: Array) -> tuple[Array, Array, Array]:
    """At signed distances from the middle: the place, and the directions along and outward."""
    angles = np.linspace(-1.75, 1.75, 201)
    curve = np.column_stack([_ARCH_WIDTH * np.sin(angles), _ARCH_DEPTH * np.cos(angles)])
    lengths = np.append(0, np.linalg.norm(np.diff(curve, axis=0), axis=1).cumsum())
    angle = np.interp(distance, lengths - lengths[-1] / 2, angles)
    sin, cos, level = np.sin(angle), np.cos(angle), np.zeros(len(angle))
    height = jaw.bite + 0.0045 * (1 - cos)  # the bite rises toward the back, as a smile does
    place = np.column_stack([_ARCH_WIDTH * sin, height, jaw.front - _ARCH_DEPTH * (1 - cos)])
    along = geometry.unit(np.column_stack([_ARCH_WIDTH * cos, level, -_ARCH_DEPTH * sin]))
    return place, along, np.cross(along, (0, 1, 0))


def _teeth(figure: Figure, jaw: Jaw, preset: Preset) -> Part:
    # A box with rounded corners, in rings from one end to the other.
    levels, girths = np.array(
        [(-1, 0.02), (-1, 0.8), (-0.85, 0.98), (0, 1), (0.85, 0.98), (1, 0.8), (1, 0.02)]
    ).T
    around = np.linspace(0, 2 * np.pi, 17 if preset.is_fine else 9)
    ring = np.column_stack([np.cos(around), np.sin(around)])
    ring /= (ring**4).sum(axis=1, keepdims=True) ** (1 / 4)
    sideways, outward = (girths[:, None, None] * ring).reshape(-1, 2, 1).swapaxes(0, 1)
    upward, triangles = (
        np.repeat(levels, len(around))[:, None],
        geometry.grid(len(levels), len(around)),
    )
    from_edge = (1 + upward * jaw.rootward) / 2
    middles = np.cumsum(jaw.widths) - np.divide(jaw.widths, 2)
    # Yellower toward the gum, and shaded where one tooth meets the next.
    enamel = geometry.mix(_ENAMEL, _NECK, ramp(0.35, 1.1, from_edge[:, 0]))
    enamel *= 1 - 0.3 * ramp(0.75, 1, abs(sideways))
    teeth, colours = [], []
    for side in (1, -1):
        for index, (place, along, out) in enumerate(zip(*_arch(jaw, side * middles), strict=True)):
            half_width = jaw.widths[index] * (0.54 - 0.05 * from_edge**2)
            half_depth = (0.0011 + 0.0005 * index) * (1 + 0.5 * from_edge)
            rise = from_edge * jaw.heights[index] + (0.0004 if index == 1 else 0)
            if index == 2:  # the canine comes to a point
                rise = rise + (1 - from_edge) * (0.0011 * sideways**2 - 0.0005)
            colours.append(enamel * (1 - 0.035 * index) * (1 if jaw.rootward > 0 else 0.66))
            teeth.append(
                place
                + sideways * half_width * along
                + outward * half_depth * out
                + rise * (0, jaw.rootward, 0)
            )
    all_triangles = np.concatenate([triangles + len(upward) * i for i in range(len(teeth))])
    points = figure.carried_by(jaw.helper, np.concatenate(teeth))
    return Part(Material.TOOTH, points, all_triangles, np.concatenate(colours))


def _gum(figure: Figure, jaw: Jaw) -> Part:
    distance = np.linspace(-1, 1, 25) * sum(jaw.widths)
    place, _, out = _arch(jaw, distance)
    around = np.linspace(0, 2 * np.pi, 9)[:, None]
    crown = np.interp(abs(distance), np.cumsum(jaw.widths), jaw.heights)
    middle = place + (crown + 0.0035)[:, None] * (0, jaw.rootward, 0)
    thickness = (0.0026 + 0.05 * abs(distance))[:, None, None]
    ring = np.cos(around) * out[:, None] * thickness + np.sin(around) * (0, 0.006, 0)
    points = figure.carried_by(jaw.helper, (middle[:, None] + ring).reshape(-1, 3))
    return Part(Material.FLESH, points, geometry.grid(len(distance), len(around)), _GUM)
