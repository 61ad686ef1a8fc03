"""What a head looks like: a preset with the user's choices laid over it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mien.face.units import Array
from mien.graphics.head.geometry import ramp
from mien.graphics.head.parts import Preset, tables

PIGMENTS = ("skin", "lips", "hair", "eyes", "shirt", "white")

_GREY = (0.36, 0.35, 0.34)


def pigment(name: str, tint: ArrayLike = 1.0) -> Array:
    """A colour as red, green and blue shares of each of PIGMENTS, in one row.

    Such rows mix as colours do, so a built head can be given any palette afterwards.
    """
    return np.outer(np.equal(PIGMENTS, name), np.multiply(tint, np.ones(3))).ravel()


def choose(
    name: str,
    *,
    quality: str = "live",
    sex: str | float | None = None,
    age: float = 25,
    ancestry: Mapping[str, float] | None = None,
    hairstyle: str | None = None,
    **colours: ArrayLike,
) -> tuple[Preset, Array]:
    """The mesh to build, and its palette. `colours` are linear, and named as in PIGMENTS."""
    preset = replace(Preset.named(name), age=float(age), is_fine=quality == "best")
    if sex is not None:
        maleness = float(sex == "male" if isinstance(sex, str) else sex)
        nearest = Preset.named("male" if maleness > 0.5 else "female")
        preset = replace(preset, maleness=maleness, hairstyle=nearest.hairstyle)
    total = sum((ancestry or {}).values())
    shares = {each: part / total for each, part in sorted((ancestry or {}).items()) if part}
    preset = replace(
        preset,
        ancestry=tuple(shares.items()) or preset.ancestry,
        hairstyle=hairstyle or preset.hairstyle,
    )

    palette = {part: np.array(colour) for part, colour in tables()[name]["colours"].items()}
    if ancestry:
        for part in ("skin", "lips", "hair", "eyes"):
            usual = [tables()["colouring"][each][part] for each in shares]
            palette[part] = np.exp(np.array(list(shares.values())) @ np.log(usual))
    palette["hair"] += (_GREY - palette["hair"]) * ramp(40, 85, age) ** 1.5
    if "skin" in colours:  # the lips keep their likeness to the skin
        palette["lips"] *= colours["skin"] / palette["skin"]
    chosen = {**palette, **colours, "white": np.ones(3)}
    return preset, np.array([chosen[part] for part in PIGMENTS])
