"""The built-in head and its motion, as a glTF model."""

from array import array
from dataclasses import replace
from typing import IO

import numpy as np
from scipy.spatial.transform import Rotation

from mien.core.messages.frames import Frame
from mien.face import arkit, units
from mien.face.units import Array
from mien.graphics.avatar.vertex_colours import painted_parts
from mien.graphics.head import geometry
from mien.graphics.head.controls import MORPH, MORPH_NAMES, morph_weights
from mien.graphics.head.model import Head
from mien.graphics.meshes import gltf

# The head's one signed morph becomes two, because Blender and engines clip weights at 0.
_TILT = MORPH["browInnerTilt"]
TARGETS = (
    *(name + "Left" if index == _TILT else name for index, name in enumerate(MORPH_NAMES)),
    "browInnerTiltRight",
)

_MESH = "Face"
_EYES = ("LeftEye", "RightEye")
_CREDIT = "Made from MakeHuman's mesh and Mika Suominen's face units, both CC0"
# Smaller changes cannot be seen, and would double the file.
_LEAST_MOVE, _LEAST_TURN = 1e-4, 0.05


def eye_angles(frame: Frame) -> list[float]:
    """The frame's gaze, as far as eyes turn."""
    return [min(max(frame.gaze[a], -arkit.EYE_RANGE), arkit.EYE_RANGE) for a in units.GAZE_ANGLES]


def target_weights(frame: Frame) -> Array:
    """From 0 to 1, in the order of TARGETS."""
    weights = morph_weights(frame.au, *eye_angles(frame))
    return np.asarray(np.append(weights, -weights[_TILT]).clip(0, 1))


class Take:
    """Collects frames as an animation of the head. The weights, its bulk, wait in `scratch`."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self._weights = scratch
        self._times, self._angles = array("f"), array("f")

    def add(self, frame: Frame) -> None:
        if self._times and np.float32(frame.t) <= self._times[-1]:  # glTF's times must rise
            return
        self._times.append(frame.t)
        head = [frame.head[angle] for angle in units.HEAD_ANGLES]
        self._angles.extend([*head, *eye_angles(frame), 0])
        self._weights.write(array("f", target_weights(frame)))

    def animation(self) -> gltf.Animation | None:
        if not self._times:
            return None
        self._weights.flush()
        times = np.array(self._times)
        weights = np.memmap(self._weights, "f4", "r", shape=(len(times), len(TARGETS)))
        head, eyes = np.hsplit(np.array(self._angles).reshape(-1, 6), 2)
        turns = {"Head": _quaternions(head)} | dict.fromkeys(_EYES, _quaternions(eyes))
        return gltf.Animation("mien", times, {_MESH: weights}, turns)


def _quaternions(angles: Array) -> Array:
    return np.asarray(Rotation.from_euler("YXZ", angles * (1, -1, -1)).as_quat())


def head_model(head: Head, animation: gltf.Animation | None = None) -> gltf.Model:
    joints = [
        gltf.Joint("Neck", head.pivot - (0, 0.1, 0)),
        gltf.Joint("Head", head.pivot, "Neck"),
        *(gltf.Joint(name, at, "Head") for name, at in zip(_EYES, head.eye_centres, strict=True)),
    ]
    parts = [_with_targets(part) for part in painted_parts(head)]
    return gltf.Model("mien", [gltf.Mesh(_MESH, parts, TARGETS)], joints, animation, _CREDIT)


def _with_targets(part: gltf.Part) -> gltf.Part:
    if part.morphs is None:
        return part
    moves = np.concatenate([part.morphs, -part.morphs[_TILT, None]])
    moves[abs(moves).max(axis=2) < _LEAST_MOVE] = 0
    if part.material.double_sided:  # strands are lit as the skin under them is
        return replace(part, morphs=moves)
    around = geometry.incidence(part.triangles, len(part.points))

    def normals(points: Array) -> Array:
        return geometry.unit(around @ geometry.face_normals(points, part.triangles))

    at_rest = normals(part.points)
    turns = np.zeros_like(moves)
    for index in np.flatnonzero(moves.any(axis=(1, 2))):
        turns[index] = normals(part.points + moves[index]) - at_rest
    turns[abs(turns).max(axis=2) < _LEAST_TURN] = 0
    return replace(part, morphs=moves, normal_morphs=turns)
