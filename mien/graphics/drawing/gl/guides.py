"""The debug view: muscles and anchors drawn over the face, brighter as they work harder."""

from typing import Protocol

import numpy as np
from PIL import Image, ImageDraw

import mien
from mien.face.units import Array
from mien.graphics.deformers import make_deformer
from mien.graphics.deformers.interface import Deformer, Mesh
from mien.graphics.drawing.painter import Painter

_AT_REST, _AT_WORK = np.array([40, 110, 255]), np.array([255, 235, 0])
_FINER = 2  # Pillow's lines have no antialiasing of their own


class MeshPainter(Painter, Protocol):
    deformer: Deformer | None

    @property
    def mesh(self) -> Mesh:
        """Raises MienError for a head that has no places for muscles and anchors."""

    def pixels(self, frame: mien.Frame) -> Array:
        """Where each vertex of `mesh` is in the picture: x from the left, y from the top."""


class GuidePainter:
    def __init__(self, painter: MeshPainter) -> None:
        self._painter = painter
        both = (make_deformer(name, painter.mesh) for name in ("muscles", "anchors"))
        self._deformers = [painter.deformer] if painter.deformer else list(filter(None, both))

    def paint(self, frame: mien.Frame) -> Image.Image:
        picture = self._painter.paint(frame)
        pixels = self._painter.pixels(frame) * _FINER
        overlay = Image.new("RGBA", (picture.width * _FINER, picture.height * _FINER))
        pen, width = ImageDraw.Draw(overlay), max(round(overlay.width / 300), 1)
        for deformer in self._deformers:
            activity = deformer.activity(frame)
            for guide in deformer.guides:
                effort = min(activity.get(guide.name, 0.0), 1.0)
                colour = tuple((_AT_REST + (_AT_WORK - _AT_REST) * effort).astype(int).tolist())
                line = [(x, y) for x, y in pixels[list(guide.vertices)].tolist()]
                pen.line(line, colour, width, joint="curve")
                pen.circle(line[0], width * (1.3 if line[1:] else 2), colour)
        return Image.alpha_composite(picture.convert("RGBA"), overlay.reduce(_FINER)).convert("RGB")

    def close(self) -> None:
        self._painter.close()
