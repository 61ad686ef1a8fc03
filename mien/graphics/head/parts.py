"""What the head's parts are made of and made from.

A part's `points` have the shape (vertices, layers, 3). The layers are MakeHuman's template, in
which all our measurements are taken; this head's own rest shape; and each morph's movement.
Whatever is mixed linearly from such points takes this head's shape and moves with the face.
The origin lies between the eyes' centres.
"""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mien.face.units import Array
from mien.graphics.head.geometry import Indices, compact
from mien.graphics.head.model import Material
from mien.graphics.head.source import BaseMesh

TEMPLATE, REST = 0, 1
MORPHS = slice(2, None)


_AGES = {"baby": 1, "child": 11, "young": 25, "old": 90}  # of MakeHuman's targets


@cache
def tables() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("presets.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Preset:
    """All that the mesh depends on. Colours are not among it: see `looks.pigment`."""

    maleness: float
    age: float
    ancestry: tuple[tuple[str, float], ...]
    hairstyle: str
    is_fine: bool

    @classmethod
    def named(cls, name: str) -> "Preset":
        table = tables()[name]
        ancestry = tuple(sorted(table["ancestry"].items()))
        return cls(float(name == "male"), 25.0, ancestry, table["hairstyle"], is_fine=False)

    def trait(self, name: str) -> float:
        return float(sum(share * tables()[sex][name] for sex, share in self._sexes()))

    def targets(self) -> dict[str, float]:
        """The weights of MakeHuman's modelling targets."""
        ages = {
            name: float(np.interp(self.age, list(_AGES.values()), is_this))
            for name, is_this in zip(_AGES, np.eye(len(_AGES)), strict=True)
        }
        weights = {"head/head-age-incr": 0.7 * self.agedness}
        for sex, share in self._sexes():
            for name, weight in tables()[sex]["targets"].items():
                weights[name] = weights.get(name, 0) + share * weight
            for ancestry, part in self.ancestry:
                for age, nearness in ages.items():
                    weights[f"macrodetails/{ancestry}-{sex}-{age}"] = share * part * nearness
        return weights

    @property
    def agedness(self) -> float:
        return float(np.interp(self.age, (28, 85), (0, 1)))

    @property
    def adulthood(self) -> float:
        return float(np.interp(self.age, (1, 11, 25), (0, 0.5, 1)))

    def _sexes(self) -> list[tuple[str, float]]:
        return [("female", 1 - self.maleness), ("male", self.maleness)]


@dataclass
class Part:
    material: Material
    points: Array
    triangles: Indices
    colour: ArrayLike
    """As `looks.pigment` gives it."""
    detail: ArrayLike = (0, 0, 0)
    """Three numbers for the material's shader."""
    grain: ArrayLike = (0, 0, 0)
    """The way that hair lies; for brows and lashes, the way out from their middle."""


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
