"""A frame as the add-on takes it. `addon/receiver.py` reads this.

A datagram is one JSON object: `v`, `t`, `shapes` (ARKit's weights without zeros), `head` (yaw,
pitch, roll), `gaze` (yaw, pitch) and `own` (weights that differ for the built-in head).
"""

import json

import mien
from mien.face.units import HEAD_ANGLES
from mien.graphics.avatar.built_in import TARGETS, eye_angles, target_weights
from mien.plugins.renderers.blender.protocol import VERSION


def encode(frame: mien.Frame) -> bytes:
    shapes = {name: round(weight, 4) for name, weight in frame.arkit().items()}
    own = dict(zip(TARGETS, target_weights(frame).round(4).tolist(), strict=True))
    message = {
        "v": VERSION,
        "t": round(frame.t, 6),
        "shapes": {name: weight for name, weight in shapes.items() if weight},
        "own": {name: weight for name, weight in own.items() if weight != shapes.get(name, 0)},
        "head": [round(frame.head[angle], 5) for angle in HEAD_ANGLES],
        "gaze": [round(angle, 5) for angle in eye_angles(frame)],
    }
    return json.dumps(message, separators=(",", ":")).encode()
