"""The head and its poses as `static/head.js` takes them. Mesh and shaders are `opengl`'s own."""

import gzip
import json
import struct
from pathlib import Path
from typing import Any

import numpy as np

import mien
from mien.face import arkit
from mien.face.head import model
from mien.face.head.geometry import rotation
from mien.face.head.model import Head, Material
from mien.face.head.occlusion import KEY_LIGHT
from mien.plugins.renderers import opengl

_SHADERS = Path(opengl.__file__).parent
_STEP = 2e-6  # metres; morphs travel as 16-bit multiples of it


def pose_of(frame: mien.Frame) -> dict[str, list[float]]:
    look = np.clip([frame.gaze["yaw"], frame.gaze["pitch"]], -arkit.EYE_RANGE, arkit.EYE_RANGE)
    controls = {
        "morphs": model.morph_weights(frame.au, *look),
        "turn": rotation(frame.head["yaw"], frame.head["pitch"], frame.head["roll"]),
        "look": rotation(*look),
    }
    return {name: (np.ravel(values).round(4) + 0.0).tolist() for name, values in controls.items()}


def head_bundle(head: Head) -> bytes:
    """Gzip of: the length of a JSON header, the header, and the arrays that it lists."""
    material = head.material[head.triangles[:, 0]]
    arrays: dict[str, Any] = {
        name: getattr(head, name).astype("<f4")
        for name in ("points", "colour", "detail", "grain", "neck")
    }
    arrays["light"] = head.light[0].astype("<f4")
    for kind in Material:
        arrays[f"triangles/{kind.name}"] = head.triangles[material == kind].astype("<u4")
    for index, morph in enumerate((head.morphs / _STEP).round().clip(-32767, 32767)):
        moved = np.flatnonzero(abs(morph).max(axis=1) > 5)
        arrays[f"moved/{index}"] = moved.astype("<u4")
        arrays[f"morph/{index}"] = morph[moved].astype("<i2")
    for side, sign in enumerate((1, -1)):
        is_ball = (head.material == Material.EYE) & (head.points[:, 0] * sign > 0)
        arrays[f"eye/{side}"] = np.flatnonzero(is_ball).astype("<u4")
    body, places = bytearray(), {}
    for name, values in arrays.items():
        places[name] = [values.dtype.str[1:], len(body), values.size]
        body += values.tobytes() + bytes(-values.nbytes % 4)
    header = {
        "arrays": places,
        "materials": [kind.name for kind in Material],
        "shaders": [(_SHADERS / f"head.{end}").read_text("utf-8") for end in ("vert", "frag")],
        "step": _STEP,
        "pivot": head.pivot.tolist(),
        "eyes": head.eye_centres.tolist(),
        "key": KEY_LIGHT.tolist(),
        "lookedAt": [0, -0.012, -0.075],
        "halfView": 0.153,
        "rest": pose_of(mien.Frame()),
    }
    text = json.dumps(header).encode()
    text += b" " * (-len(text) % 4)
    return gzip.compress(struct.pack("<I", len(text)) + text + body, 4, mtime=0)
