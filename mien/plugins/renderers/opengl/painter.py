"""Draws the head for a frame, off screen."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import moderngl
import numpy as np
from numpy.typing import NDArray
from PIL import Image

import mien
from mien.face.deformers import Deformer
from mien.face.head.geometry import rotation
from mien.face.head.model import Head, Material, Posed
from mien.face.head.occlusion import KEY_LIGHT
from mien.face.units import Array
from mien.plugins.renderers.opengl import context

_LOOKED_AT = np.array([0, -0.012, -0.075])
_HALF_VIEW = 0.153  # metres seen above and below that point, from 1 m away
_HERE = Path(__file__).parent


@dataclass(frozen=True)
class Camera:
    size: int
    angle: float
    elevation: float
    distance: float

    def position(self) -> Array:
        return np.asarray(_LOOKED_AT + rotation(self.angle, self.elevation)[:, 2] * self.distance)

    def projection(self) -> Array:
        view = np.eye(4)
        view[:3, :3] = rotation(self.angle, self.elevation).T
        view[:3, 3] = -view[:3, :3] @ self.position()
        near, far = max(self.distance - 0.35, 0.02), self.distance + 0.35
        # Upside down, because OpenGL's rows run from the bottom and a picture's from the top.
        lens = np.diag([1 / _HALF_VIEW, -1 / _HALF_VIEW, (near + far) / (near - far), 0])
        lens[2, 3], lens[3, 2] = 2 * near * far / (near - far), -1
        return lens @ view

    def pixels(self, points: NDArray[Any]) -> Array:
        seen = np.column_stack([points, np.ones(len(points))]) @ self.projection().T
        return np.asarray((seen[:, :2] / seen[:, 3:] + 1) * self.size / 2)


class Painter:
    """Belongs to the thread that made it."""

    def __init__(
        self,
        head: Head,
        camera: Camera,
        background: tuple[int, ...],
        *,
        antialias: bool,
        deformer: Deformer | None = None,
    ) -> None:
        self._gl = gl = context.create()
        self.mesh = self._head = head
        self.deformer, self._camera = deformer, camera
        self._size = size = (camera.size, camera.size)
        red, green, blue = (channel / 255 for channel in background)
        self._background = (red, green, blue, 1.0)
        samples = min(4, gl.max_samples) if antialias else 0
        self._canvas = gl.framebuffer(
            gl.renderbuffer(size, samples=samples), gl.depth_renderbuffer(size, samples=samples)
        )
        self._picture = gl.framebuffer(gl.renderbuffer(size))
        self._buffers = {
            "position": gl.buffer(head.points, dynamic=True),
            "normal": gl.buffer(head.points, dynamic=True),
            "light": gl.buffer(head.light[0], dynamic=True),
            "colour": gl.buffer(head.colour),
            "detail": gl.buffer(head.detail),
            "grain": gl.buffer(head.grain),
        }
        self._passes = {material: self._pass(material, camera) for material in Material}
        self._last: tuple[object, Image.Image] | None = None

    def paint(self, frame: mien.Frame) -> Image.Image:
        pose = (frame.au, frame.head, frame.gaze, frame.skin, frame.native)
        if self._last is None or self._last[0] != pose:
            with self._gl:  # another renderer on this thread may have made its own context current
                self._last = pose, self._draw(frame)
        return self._last[1]

    def pixels(self, frame: mien.Frame) -> Array:
        return self._camera.pixels(self._pose(frame).points)

    def _pose(self, frame: mien.Frame) -> Posed:
        moves = self.deformer.moves(frame) if self.deformer else None
        return self._head.pose(frame.au, frame.head, frame.gaze, moves)

    def close(self) -> None:
        self._gl.release()

    def _pass(self, material: Material, camera: Camera) -> moderngl.VertexArray:
        gl, head = self._gl, self._head
        preamble = f"#version 330\n#define {material.name}\n"
        program = gl.program(
            vertex_shader=preamble + (_HERE / "head.vert").read_text("utf-8"),
            fragment_shader=preamble + (_HERE / "head.frag").read_text("utf-8"),
        )
        _set(program, projection=camera.projection(), camera=camera.position(), key=KEY_LIGHT)
        attributes = [
            (buffer, "2f" if name == "light" else "3f", name)
            for name, buffer in self._buffers.items()
            if name in program  # the compiler drops what a material does not use
        ]
        triangles = head.triangles[head.material[head.triangles[:, 0]] == material]
        return gl.vertex_array(program, attributes, gl.buffer(triangles.astype("i4")))

    def _draw(self, frame: mien.Frame) -> Image.Image:
        gl, posed = self._gl, self._pose(frame)
        self._buffers["position"].write(posed.points)
        self._buffers["normal"].write(posed.normals)
        self._buffers["light"].write(posed.light)
        self._canvas.depth_mask = True
        self._canvas.use()
        self._canvas.clear(color=self._background)
        gl.front_face = "cw"
        for material, vertices in self._passes.items():
            flags = gl.DEPTH_TEST | (gl.BLEND if material >= Material.HAIR else 0)
            gl.enable_only(flags if material == Material.STRAND else flags | gl.CULL_FACE)
            self._canvas.depth_mask = material != Material.STRAND
            _set(vertices.program, turn=posed.turn)
            vertices.render()
        gl.copy_framebuffer(self._picture, self._canvas)
        pixels = self._picture.read(components=4)
        return Image.frombytes("RGB", self._size, pixels, "raw", "RGBX")


def _set(program: Any, **uniforms: Array) -> None:
    for name, value in uniforms.items():
        if name in program:
            program[name].write(value.T.astype("f4").tobytes())
