"""What turns in a head, and stand-ins for the bones that a model lacks. The numbers are ours."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mien.face.units import Array
from mien.graphics.avatar.placing import EYES, MOUTH
from mien.graphics.head.geometry import ramp
from mien.graphics.meshes.gltf import Numbers

_PIVOT = np.array([0, -0.081, -0.089])


@dataclass(frozen=True)
class Turning:
    """Vertices that turn about a centre, each by its share."""

    centre: Numbers
    vertices: Numbers
    shares: Numbers

    @classmethod
    def of(cls, centre: Array, shares: Array) -> "Turning":
        return cls(centre.astype("f4"), np.flatnonzero(shares), shares[shares != 0].astype("f4"))

    def turn(self, rotation: Array, points: Numbers, normals: Numbers) -> None:
        change, at = (rotation.T - np.eye(3)).astype("f4"), self.vertices
        if change.any():
            points[at] += self.shares[:, None] * ((points[at] - self.centre) @ change)
            normals[at] += self.shares[:, None] * (normals[at] @ change)


def smooth_neck(points: Numbers, mouth: Array) -> Turning:
    """The band in which it twists slopes up from the throat to the nape. Arms stay."""
    x, y, z = points.T
    lower = min(mouth[1] - MOUTH[1], 0)  # a long face
    return Turning.of(_PIVOT, ramp(-0.19, -0.115, y + 0.45 * z - lower) * ramp(0.3, 0.18, abs(x)))


def loose_eyes(points: Numbers, part: Numbers) -> Iterator[Turning]:
    """The balls in the place of an eye, if a part's vertices are one or two of them."""
    is_left = points[part, 0] > 0
    for ball, socket in zip((part[is_left], part[~is_left]), EYES, strict=True):
        if len(ball) < 12 or abs(points[ball]).max() > 0.07:
            continue
        shell = points[ball].astype(float)
        terms = np.insert(2 * shell, 3, 1, axis=1)
        centre = np.linalg.lstsq(terms, (shell**2).sum(axis=1), rcond=None)[0][:3]
        radii = np.linalg.norm(shell - centre, axis=1)
        is_round = radii.std() < 0.1 * radii.mean() and np.ptp(shell[:, 1]) > radii.mean()
        if is_round and np.linalg.norm(centre - socket) < 0.015:
            yield Turning(centre, ball, np.ones(len(ball)))
