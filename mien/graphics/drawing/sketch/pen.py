"""Smooth, tapered lines on a head that can turn."""

from collections.abc import Mapping, Sequence

import numpy as np
from PIL import Image, ImageDraw

from mien.face.units import Array

Colour = tuple[int, ...]
Point = tuple[float, float]
"""In halves of the picture from its middle: x to the face's left, y up."""

_NECK = np.array([0, -0.5])


def curve(*points: Point) -> Array:
    """A Catmull-Rom spline through the points."""
    knots = np.array([points[0], *points, points[-1]], float)
    s = np.linspace(0, 1, 10, endpoint=False)[:, None]
    spans = [
        b + s * (c - a) / 2 + s**2 * (2 * a - 5 * b + 4 * c - d) / 2
        + s**3 * (3 * b - a - 3 * c + d) / 2
        for a, b, c, d in zip(knots, knots[1:], knots[2:], knots[3:], strict=False)
    ]  # fmt: skip
    return np.concatenate([*spans, knots[-1:]])


def circle(centre: Point, radius: float, squash: float = 1.0) -> Array:
    around = np.linspace(0, 2 * np.pi, 32)
    return np.asarray(centre + radius * np.column_stack([np.cos(around), squash * np.sin(around)]))


def mixed(first: Colour, second: Colour, share: float) -> Colour:
    share = min(max(share, 0.0), 1.0)
    return tuple(round(a + (b - a) * share) for a, b in zip(first, second, strict=True))


class Pen:
    def __init__(self, picture: Image.Image, head: Mapping[str, float]) -> None:
        self._picture, self._draw = picture, ImageDraw.Draw(picture)
        self._turn = np.sin(np.clip([head["yaw"], head["pitch"]], -0.6, 0.6))
        cos, sin = np.cos(head["roll"]), np.sin(head["roll"])
        self._roll = np.array([[cos, -sin], [sin, cos]])
        self.depth: float | None = 0.0
        """How far in front of the head's outline it draws; None for what does not turn."""

    def fill(self, outline: Array, colour: Colour) -> None:
        self._draw.polygon(self._pixels(outline), colour)

    def fill_within(self, window: Array, shapes: Sequence[tuple[Array, Colour]]) -> None:
        """Shapes that show only through a window, as an iris does between the lids."""
        corners = np.reshape(self._pixels(window), (-1, 2))
        origin = np.floor(corners.min(axis=0)).astype(int)
        size = tuple((np.ceil(corners.max(axis=0)).astype(int) - origin + 1).tolist())
        layer, mask = Image.new("RGB", size), Image.new("L", size)
        ImageDraw.Draw(mask).polygon((corners - origin).ravel().tolist(), 255)
        for outline, colour in shapes:
            moved = np.reshape(self._pixels(outline), (-1, 2)) - origin
            ImageDraw.Draw(layer).polygon(moved.ravel().tolist(), colour)
        self._picture.paste(layer, tuple(origin.tolist()), mask)

    def stroke(self, line: Array, colour: Colour, width: float, taper: float = 0.7) -> None:
        along = np.gradient(line, axis=0)
        across = along[:, ::-1] * (1, -1) / (np.linalg.norm(along, axis=1, keepdims=True) + 1e-9)
        half = width / 2 * (1 - taper * np.linspace(-1, 1, len(line))[:, None] ** 2)
        self.fill(np.concatenate([line + across * half, (line - across * half)[::-1]]), colour)

    def _pixels(self, points: Array) -> list[float]:
        if self.depth is not None:
            # The face is round, so its middle moves furthest as it turns.
            bulge = np.maximum(1 - (points[:, :1] / 0.62) ** 2, 0)
            points = (
                points + self._turn * (0.12 + self.depth * bulge) - _NECK
            ) @ self._roll + _NECK
        pixels: list[float] = ((points * (1, -1) + 1) * self._picture.width / 2).ravel().tolist()
        return pixels
