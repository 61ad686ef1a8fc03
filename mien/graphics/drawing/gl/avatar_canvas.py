"""Draws a rig's parts with their materials, off screen."""

from dataclasses import dataclass
from typing import Any

import moderngl
import numpy as np
from PIL import Image

from mien.graphics.avatar.rig import Rig
from mien.graphics.drawing.gl import context
from mien.graphics.drawing.gl.head_painter import Camera
from mien.graphics.head.occlusion import KEY_LIGHT
from mien.graphics.meshes import gltf
from mien.graphics.meshes.gltf import Numbers
from mien.graphics.meshes.gltf_materials import picture

_FORMATS = {"position": "3f", "normal": "3f", "colour": "4f", "uv": "2f"}
_SOLID = 0.98  # hair is mostly this opaque, and that much of it must hide what is behind


@dataclass(frozen=True)
class _Pass:
    vertices: moderngl.VertexArray
    material: gltf.Material
    opacities: tuple[float, float]
    is_blended: bool = False


class Canvas:
    def __init__(
        self, rig: Rig, camera: Camera, background: tuple[int, ...], *, antialias: bool
    ) -> None:
        self._gl = gl = context.create()
        self._rig, self._camera = rig, camera
        self._size = size = (camera.size, camera.size)
        self._background: Any = (*(channel / 255 for channel in background), 1.0)
        samples = min(4, gl.max_samples) if antialias else 0
        self._canvas = gl.framebuffer(
            gl.renderbuffer(size, samples=samples), gl.depth_renderbuffer(size, samples=samples)
        )
        self._picture = gl.framebuffer(gl.renderbuffer(size))
        uvs = [np.zeros((len(x.points), 2)) if x.uvs is None else x.uvs for x in rig.parts]
        self._buffers = {
            "position": gl.buffer(reserve=rig.points.nbytes, dynamic=True),
            "normal": gl.buffer(reserve=rig.points.nbytes, dynamic=True),
            "colour": gl.buffer(np.concatenate([*map(_colours, rig.parts)]).astype("f4").tobytes()),
            "uv": gl.buffer(np.concatenate(uvs).astype("f4").tobytes()),
        }
        self._programs: dict[tuple[str, ...], Any] = {}
        self._textures: dict[gltf.Texture, moderngl.Texture] = {}
        self._passes = self._make_passes()

    def draw(self, points: Numbers, normals: Numbers) -> Image.Image:
        with self._gl as gl:  # another renderer on this thread may have made its own current
            self._buffers["position"].write(points.tobytes())
            self._buffers["normal"].write(normals.tobytes())
            self._canvas.depth_mask = True
            self._canvas.use()
            self._canvas.clear(color=self._background)
            gl.front_face = "cw"  # the picture is upside down
            gl.depth_func = "<="  # make-up and decals lie right on the skin
            for each in self._passes:
                self._render(each)
            gl.copy_framebuffer(self._picture, self._canvas)
            pixels = self._picture.read(components=4)
        return Image.frombytes("RGB", self._size, pixels, "raw", "RGBX")

    def close(self) -> None:
        self._gl.release()

    def _make_passes(self) -> list[_Pass]:
        """What is solid, and then what is see-through from far to near."""
        rig, solid, blended = self._rig, [], []
        away = np.linalg.norm(rig.points - self._camera.position(), axis=1)
        for part, start in zip(rig.parts, rig.starts, strict=False):
            material, triangles = part.material, part.triangles + start
            depths = away[triangles].mean(axis=1)
            order = np.argsort(-depths if material.alpha_mode == "BLEND" else depths)
            program = self._program(material)
            attributes = [
                (x, _FORMATS[name], name) for name, x in self._buffers.items() if name in program
            ]
            corners = self._gl.buffer(triangles[order].astype("i4").tobytes())
            vertices = self._gl.vertex_array(program, attributes, corners)
            least = material.alpha_cutoff if material.alpha_mode == "MASK" else _SOLID
            solid.append(_Pass(vertices, material, (least, 9)))
            if material.alpha_mode == "BLEND":
                blended.append((depths.mean(), _Pass(vertices, material, (0.004, _SOLID), True)))
        return solid + [each for _, each in sorted(blended, key=lambda pair: -pair[0])]

    def _program(self, material: gltf.Material) -> Any:
        needs = {
            "TEXTURE": material.texture,
            "BUMPS": material.normal_texture,
            "UNLIT": material.unlit,
            "CUT": material.alpha_mode != "OPAQUE",
            "MIRRORED": gltf.MIRROR in _wraps(material),
        }
        defined = tuple(name for name in needs if needs[name])
        if defined not in self._programs:
            vertex, fragment = (context.shader(x, *defined) for x in ("avatar.vert", "avatar.frag"))
            self._programs[defined] = program = self._gl.program(vertex, fragment)
            projection = tuple(self._projection().T.ravel())
            lamp, place = tuple(KEY_LIGHT), tuple(self._camera.position())
            _set(program, projection=projection, camera=place, key=lamp, paint=0, bumps=1)
        return self._programs[defined]

    def _projection(self) -> Numbers:
        """The camera's, with room in depth for a whole body."""
        projection = self._camera.projection().copy()
        reach = float(np.linalg.norm(self._rig.points, axis=1).max()) + 0.3
        near, far = max(self._camera.distance - reach, 0.1), self._camera.distance + reach
        projection[2] = projection[3] * (far + near) / (far - near)
        projection[2, 3] -= 2 * far * near / (far - near)
        return projection

    def _texture(self, texture: gltf.Texture) -> moderngl.Texture:
        if texture not in self._textures:
            pixels = picture(texture.image, 2048 if self._camera.size <= 1024 else 4096)
            self._textures[texture] = made = self._gl.texture(pixels.size, 4, pixels.tobytes())
            made.build_mipmaps(max_level=4)  # further down, an atlas's patches run together
            made.filter = (moderngl.LINEAR_MIPMAP_NEAREST, moderngl.LINEAR)
            made.repeat_x, made.repeat_y = (wrap == gltf.REPEAT for wrap in texture.wrap)
        return self._textures[texture]

    def _render(self, each: _Pass) -> None:
        gl, material = self._gl, each.material
        flags = gl.DEPTH_TEST | (gl.BLEND if each.is_blended else 0)
        gl.enable_only(flags if material.double_sided else flags | gl.CULL_FACE)
        self._canvas.depth_mask = not each.is_blended
        for unit, texture in enumerate((material.texture, material.normal_texture)):
            if texture:
                self._texture(texture).use(unit)
        # Blinn and Phong's highlight, as wide as glTF's for the roughness.
        sharpness = min(2 / max(material.roughness, 0.1) ** 4, 1500)
        gloss = (material.specular * min(0.003 * (sharpness + 2), 1), sharpness)
        _set(each.vertices.program, gloss=gloss, opacities=each.opacities, wraps=_wraps(material))
        each.vertices.render()


def _colours(part: gltf.Part) -> Numbers:
    colours = np.tile([*part.material.colour, part.material.opacity], (len(part.points), 1))
    if part.colours is not None:
        colours[:, : part.colours.shape[1]] *= part.colours.clip(0, 1)
    return colours


def _wraps(material: gltf.Material) -> tuple[int, ...]:
    textures = (material.texture, material.normal_texture)
    return tuple(wrap for each in textures for wrap in (each.wrap if each else (0, 0)))


def _set(program: Any, **uniforms: Any) -> None:
    for name, value in uniforms.items():
        if name in program:  # the compiler drops what a material does not use
            program[name].value = value
