"""Action units and gaze as ARKit's 52 blend shapes."""

import tomllib
from functools import cache
from pathlib import Path

import numpy as np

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
