"""The finished head, and how it takes a pose."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mien.face import arkit, units
from mien.face.head.geometry import Indices, face_normals, incidence, ramp, rotation, unit
from mien.face.units import Array

Floats = NDArray[np.float32]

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


class Material(IntEnum):
    """In the order of drawing: what is see-through comes last."""

    SKIN = 0
    EYE = 1
    TOOTH = 2
    FLESH = 3
    HAIR = 4
    STRAND = 5


@dataclass(frozen=True)
class Posed:
    points: Floats
    normals: Floats
    light: Floats
    """For each vertex, the shares of the sky and of the key light that reach it."""
    turn: Array
    """The head's rotation."""


@dataclass(frozen=True)
class Head:
    """In metres, from between the eyes: x to the face's left, y up, z forward."""

    points: Floats
    template: Floats
    """Where each vertex lies before the preset shapes it, to find the same place on any head."""
    morphs: Floats
    """Shape (morph, vertex, 3), in the order of MORPH_NAMES."""
    triangles: Indices
    material: NDArray[np.uint8]
    colour: Floats
    detail: Floats
    grain: Floats
    light: Floats
    """Shape (1 + len(LIT_SHAPES), vertex, 2): the light at rest, and each shape's change to it."""
    neck: Floats
    """How far each vertex follows the head's turn, 0 to 1."""
    pivot: Floats
    eye_centres: Floats

    def arrays(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def pose(
        self,
        au: Mapping[str, float],
        head: Mapping[str, float],
        gaze: Mapping[str, float],
        moves: Floats | None = None,
    ) -> Posed:
        """The mesh for a frame. A deformer's `moves` take the place of the blend shapes."""
        look = [gaze.get(angle, 0.0) for angle in units.GAZE_ANGLES]
        look = np.clip(look, -arkit.EYE_RANGE, arkit.EYE_RANGE).tolist()
        weights = morph_weights(au, *look)
        points = self.points.copy() if moves is None else self.points + moves
        for index in np.flatnonzero(weights) if moves is None else ():
            points += np.float32(weights[index]) * self.morphs[index]
        for centre, ball in zip(self.eye_centres, self._eyeballs, strict=True):
            points[ball] = (points[ball] - centre) @ rotation(*look).T + centre
        turn = rotation(*(head.get(angle, 0.0) for angle in units.HEAD_ANGLES))
        points += self.neck[:, None] * ((points - self.pivot) @ (turn.T - np.eye(3)).astype("f4"))
        exact: Any = points
        normals = unit(self._incidence @ face_normals(exact, self._smooth_triangles))
        return Posed(points, normals.astype("f4", copy=False), self._light(weights), turn)

    def _light(self, weights: Array) -> Floats:
        light: Floats = self.light[0].copy()
        for change, (shape, baked_at) in zip(self.light[1:], LIT_SHAPES.items(), strict=True):
            left, right = (weights[MORPH.get(shape + side, MORPH.get(shape))] for side in _SIDES)
            if left or right:
                share = right + (left - right) * self._leftness
                light += change * np.minimum(share / baked_at, 1).astype("f4")
        opening = sum(weights[MORPH[shape]] * share for shape, share in _OPENS_MOUTH.items())
        light[self._in_mouth] *= np.clip(opening, 0.04, 1)
        return light

    @cached_property
    def _in_mouth(self) -> Indices:
        return np.flatnonzero(np.isin(self.material, (Material.TOOTH, Material.FLESH)))

    @cached_property
    def _leftness(self) -> Array:
        return ramp(-0.008, 0.008, self.template[:, :1])

    @cached_property
    def _eyeballs(self) -> list[Indices]:
        is_eye = self.material == Material.EYE
        return [np.flatnonzero(is_eye & (self.points[:, 0] * side > 0)) for side in (1, -1)]

    @cached_property
    def _smooth_triangles(self) -> Indices:
        return np.asarray(self.triangles[self.material[self.triangles[:, 0]] != Material.STRAND])

    @cached_property
    def _incidence(self) -> Any:
        return incidence(self._smooth_triangles, len(self.points))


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
