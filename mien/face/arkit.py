"""Action units and gaze as ARKit's 52 blend shapes."""

import tomllib
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mien.face.units import INDEX, UNITS, Array, find

_EYE = ["eyeBlink", "eyeLookDown", "eyeLookIn", "eyeLookOut", "eyeLookUp", "eyeSquint", "eyeWide"]


def _both(*stems: str) -> list[str]:
    return [stem + side for stem in stems for side in ("Left", "Right")]


# In the order of a Live Link Face packet.
SHAPES: tuple[str, ...] = (
    *(stem + side for side in ("Left", "Right") for stem in _EYE),
    *("jawForward", "jawLeft", "jawRight", "jawOpen", "mouthClose", "mouthFunnel", "mouthPucker"),
    *_both("mouth", "mouthSmile", "mouthFrown", "mouthDimple", "mouthStretch"),
    *("mouthRollLower", "mouthRollUpper", "mouthShrugLower", "mouthShrugUpper"),
    *_both("mouthPress", "mouthLowerDown", "mouthUpperUp", "browDown"),
    *("browInnerUp", *_both("browOuterUp"), "cheekPuff", *_both("cheekSquint", "noseSneer")),
    "tongueOut",
)
SHAPE_INDEX = {shape: index for index, shape in enumerate(SHAPES)}

EYE_RANGE = 0.55  # radians at a full eyeLook shape, as an iPhone reports it


@cache
def unit_shapes() -> Array:
    """The table in `arkit.toml`: a row for each unit, a column for each shape."""
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    matrix = np.zeros((len(UNITS), len(SHAPES)))
    for name, shapes in table.items():
        for unit in find(name):
            side = "Left" if unit.endswith("L") else "Right"
            for shape, weight in shapes.items():
                matrix[INDEX[unit], SHAPE_INDEX[shape.replace("*", side)]] = weight
    return matrix


def units_from_shapes(weights: Array) -> tuple[tuple[str, ...], Array]:
    """The units that carry ARKit's shapes, and their levels for each row of weights.

    `shape_weights` gives the weights back, but for the eyeLook shapes, which gaze carries.
    """
    table = unit_shapes()
    carriers = [
        row
        for row, unit in enumerate(UNITS)
        if np.count_nonzero(table[row]) == 1 and unit[:4] != "AU43"
    ]
    shapes = table[carriers].argmax(axis=1)
    names = tuple(UNITS[row] for row in carriers)
    levels = weights.clip(0, 1)[..., shapes]
    drop, stretch = names.index("AU26"), names.index("AU27")
    modest = table[INDEX["AU26"]].max()
    levels[..., stretch] = (levels[..., drop] - modest).clip(0) / table[INDEX["AU27"]].max()
    levels[..., drop] = (levels[..., drop] / modest).clip(0, 1)
    return names, levels


def carried_units(places: list[int]) -> NDArray[np.bool_]:
    """Which of the units of `units_from_shapes` the shapes at these places can move."""
    given = np.zeros(len(SHAPES))
    given[places] = 1
    return units_from_shapes(given)[1] > 0


def gaze_from_shapes(weights: Array) -> Array:
    """Yaw and pitch for each row of weights, from the eyeLook shapes of both eyes."""

    def mean(*shapes: str) -> Array:
        return np.asarray(weights[..., [SHAPE_INDEX[shape] for shape in shapes]].mean(axis=-1))

    left = mean("eyeLookOutLeft", "eyeLookInRight") - mean("eyeLookInLeft", "eyeLookOutRight")
    up = mean(*_both("eyeLookUp")) - mean(*_both("eyeLookDown"))
    return np.stack([left, up], axis=-1) * EYE_RANGE


def shape_weights(units: Array, gaze_yaw: float = 0.0, gaze_pitch: float = 0.0) -> Array:
    """Weights from 0 to 1, in the order of SHAPES."""
    weights = units @ unit_shapes()
    left, up = gaze_yaw / EYE_RANGE, gaze_pitch / EYE_RANGE
    for shapes, weight in (
        (("eyeLookOutLeft", "eyeLookInRight"), left),
        (("eyeLookInLeft", "eyeLookOutRight"), -left),
        (("eyeLookUpLeft", "eyeLookUpRight"), up),
        (("eyeLookDownLeft", "eyeLookDownRight"), -up),
    ):
        for shape in shapes:
            weights[SHAPE_INDEX[shape]] = weight
    return np.asarray(weights.clip(0, 1) + 0.0)  # adding zero turns -0.0 into 0.0
