"""Shuts the lips of a rig that has no shapes for it, without taking its smile away."""

import numpy as np

from mien.face.units import Array
from mien.graphics.head.geometry import ramp
from mien.graphics.meshes.gltf import Numbers


def sealing(points: Numbers, mouth: Array, moves: Numbers, is_moved: Numbers) -> Numbers:
    """What to add to a morph so that lips that meet at rest still do. The numbers are ours.

    Both lips then rise and fall alike, along the parabola that fits their movement best.
    """
    x, y, z = (points - mouth).T
    on_lips = is_moved * ramp(0.012, 0.002, abs(y)) * ramp(0.032, 0.02, abs(x))
    on_lips *= ramp(-0.025, -0.01, z)
    curve = np.vander(x.clip(-0.028, 0.028) / 0.028, 3)
    shared = curve @ np.linalg.lstsq(curve * on_lips[:, None], moves[:, 1] * on_lips, rcond=None)[0]
    near = is_moved * ramp(0.022, 0.005, y) * ramp(-0.025, -0.007, y)  # from the nose to the chin
    near *= ramp(0.032, 0.018, abs(x)) * ramp(-0.035, -0.018, z)
    return np.asarray(np.outer(near * (shared - moves[:, 1]), (0, 1, 0)), "f4")
