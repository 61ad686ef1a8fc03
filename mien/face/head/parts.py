"""What the head's parts are made of and made from.

A part's `points` have the shape (vertices, layers, 3). The layers are MakeHuman's template, in
which all our measurements are taken; the preset's own rest shape; and each morph's movement.
Whatever is mixed linearly from such points takes the preset's shape and moves with the face.
The origin lies between the eyes' centres.
"""

import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mien.face.head.geometry import Indices, compact
from mien.face.head.model import Material
from mien.face.head.source import BaseMesh
from mien.face.units import Array

TEMPLATE, REST = 0, 1
MORPHS = slice(2, None)

Colour = tuple[float, float, float]


@dataclass(frozen=True)
class Preset:
    skin: Colour
    lips: Colour
    hair: Colour
    iris: Colour
    shirt: Colour
    hairstyle: str
    stubble: float
    brow_width: float
    lash_length: float
    lip_seal: float
    """How much of mouthClose it takes to shut the resting lips."""
    targets: dict[str, float]

    @classmethod
    def named(cls, name: str) -> "Preset":
        text = Path(__file__).with_name("presets.toml").read_text("utf-8")
        return cls(**tomllib.loads(text)[name])


@dataclass
class Part:
    material: Material
    points: Array
    triangles: Indices
    colour: ArrayLike
    detail: ArrayLike = (0, 0, 0)
    """Three numbers for the material's shader."""
    grain: ArrayLike = (0, 0, 0)
    """The direction in which hair lies."""


@dataclass(frozen=True)
class Figure:
    """The base mesh's vertices as layered points."""

    base: BaseMesh
    points: Array

    def group(self, name: str) -> tuple[Array, Indices]:
        used, quads = compact(self.base.quads(name))
        return self.points[used], quads

    def centre(self, name: str) -> Array:
        return np.asarray(self.group(name)[0].mean(axis=0))

    def carried_by(self, name: str, positions: Array) -> Array:
        """New points, given in the template, that move as one piece with a helper group."""
        helper, _ = self.group(name)
        known = np.column_stack([helper[:, TEMPLATE], np.ones(len(helper))])
        weights = np.column_stack([positions, np.ones(len(positions))]) @ np.linalg.pinv(known)
        return np.tensordot(weights, helper, axes=1)
