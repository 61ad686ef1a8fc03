"""All that changes from frame to frame, as a few plain numbers. The rest of drawing is fixed."""

from collections.abc import Mapping

import numpy as np

from mien.face import arkit, units
from mien.face.units import Array
from mien.graphics.head import wrinkles
from mien.graphics.head.geometry import rotation

_SIDES = ("Left", "Right")

# ARKit has one shape for both inner brows. One extra moves them against each other, and
# two more shut the lips that a smile parts.
MORPH_NAMES = (*arkit.SHAPES, "browInnerTilt", "smileSealLeft", "smileSealRight")
MORPH = {name: index for index, name in enumerate(MORPH_NAMES)}

# The light is baked at rest and with each of these shapes, so that folds darken as they form.
LIT_SHAPES = {
    "jawOpen": 0.5,
    "mouthSmile": 1.0,
    "mouthUpperUp": 1.0,
    "browDown": 1.0,
    "noseSneer": 1.0,
    "eyeBlink": 1.0,
    "tongueOut": 1.0,
}

# How much light each shape lets in between the lips, where 1 in all is full light.
_OPENS_MOUTH = {"jawOpen": 5, "mouthClose": -5, "mouthFunnel": 1.5, "mouthShrugUpper": 0.7} | {
    shape + side: share
    for shape, share in (("mouthUpperUp", 0.8), ("mouthLowerDown", 0.6), ("mouthSmile", 0.8))
    for side in _SIDES
}


def pose_controls(
    au: Mapping[str, float], head: Mapping[str, float], gaze: Mapping[str, float]
) -> dict[str, list[float]]:
    """What `Head.posed` takes. The rotations are matrices, row by row."""
    look = [gaze.get(angle, 0.0) for angle in units.GAZE_ANGLES]
    look = np.clip(look, -arkit.EYE_RANGE, arkit.EYE_RANGE).tolist()
    weights = morph_weights(au, *look).tolist()
    opening = sum(weights[MORPH[shape]] * share for shape, share in _OPENS_MOUTH.items())
    return {
        "morphs": weights,
        **{
            f"light_{side.lower()}": [
                min(weights[MORPH[shape if shape in MORPH else shape + side]] / baked_at, 1)
                for shape, baked_at in LIT_SHAPES.items()
            ]
            for side in _SIDES
        },
        "mouth_light": [min(max(opening, 0.04), 1)],
        "eyes": rotation(*look).ravel().tolist(),
        "turn": rotation(*(head.get(angle, 0.0) for angle in units.HEAD_ANGLES)).ravel().tolist(),
    }


def skin_controls(
    au: Mapping[str, float], skin: Mapping[str, float], agedness: float, strength: float
) -> dict[str, list[float]]:
    """The shader's uniforms of the same names."""
    return {
        "wrinkles": [strength * level for level in wrinkles.levels(au, agedness)],
        "tint": [min(max(skin.get(name, 0.0), 0), 1) for name in ("flush", "pallor")],
    }


def morph_weights(au: Mapping[str, float], gaze_yaw: float, gaze_pitch: float) -> Array:
    """ARKit's weights, with the limits that this mesh needs where shapes meet."""
    tilt = (au.get("AU01L", 0.0) - au.get("AU01R", 0.0)) / 2
    weights = np.append(arkit.shape_weights(units.to_array(au), gaze_yaw, gaze_pitch), [tilt, 0, 0])
    for side in _SIDES:
        # A shut lid is shut, whatever else was moving it.
        still_open = 1 - weights[MORPH["eyeBlink" + side]]
        for shape in ("eyeWide", "eyeSquint", "eyeLookUp", "eyeLookDown"):
            weights[MORPH[shape + side]] *= still_open
        pressed = min(weights[MORPH["mouthPress" + side]] / 0.45, 1)
        weights[MORPH["smileSeal" + side]] = pressed * weights[MORPH["mouthSmile" + side]]
        # The smile parts the lips by itself. Detectors report that parting too, as AU10 and AU25,
        # and adding it again would turn every real smile into a snarl.
        for shape in ("mouthUpperUp", "mouthLowerDown"):
            weights[MORPH[shape + side]] *= 1 - min(1.2 * weights[MORPH["mouthSmile" + side]], 0.75)
    # mouthClose undoes an open jaw's gap; far beyond that it pushes one lip through the other.
    jaw = MORPH["jawOpen"]
    weights[MORPH["mouthClose"]] = min(weights[MORPH["mouthClose"]], weights[jaw] + 0.06)
    # The tongue needs a gap to come out of.
    weights[jaw] = max(weights[jaw], 0.25 * min(1, 2 * weights[MORPH["tongueOut"]]))
    return weights
