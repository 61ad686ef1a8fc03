"""Lowers the arms of a body that was saved with them out, as for rigging."""

import numpy as np
from scipy.spatial.transform import Rotation

from mien.face.units import Array
from mien.graphics.avatar.turning import Turning
from mien.graphics.meshes.gltf import Numbers

_HANGING = 0.28  # radians from straight down; our number


def lower_arm(points: Numbers, normals: Numbers, shoulder: Array, shares: Array) -> None:
    """In place, and in the built-in head's space. `shares` say what follows the upper arm."""
    at = np.flatnonzero(shares)
    if not len(at):
        return
    x, y, z = np.average(points[at], axis=0, weights=shares[at]) - shoulder
    outward = np.sign(shoulder[0])
    excess = np.arctan2(x * outward, -y) - _HANGING
    if excess < 0.1 or abs(z) > np.hypot(x, y):  # it hangs already, or its author posed it
        return
    turn = Rotation.from_rotvec((0, 0, -outward * excess)).as_matrix()
    Turning.of(shoulder, shares).turn(turn, points, normals)
