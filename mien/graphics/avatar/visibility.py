"""Whether a rig, seen from the front, shows a face. The numbers are ours."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from mien.graphics.avatar.rig import Rig
from mien.graphics.meshes import gltf
from mien.graphics.meshes.gltf import Numbers
from mien.graphics.meshes.gltf_materials import picture

# Lines of sight through the eyes, cheeks and mouth; metres in the built-in head's space.
_SIGHTS = np.mgrid[-0.031:0.032:5j, -0.071:0.011:5j].reshape(2, -1).T
_BEFORE_LIPS, _BEHIND_LIPS = 0.08, 0.15
_CAMERA = 0.9
_BLACK = 0.002
_TEXELS = 64


def why_faceless(rig: Rig) -> str:
    """Empty if a face shows."""
    if not rig.face.any():
        return "nothing in it moves as a face does"
    if abs(rig.mouth[0]) > 0.1 or not -0.17 < rig.mouth[1] < 0.02:
        return "its mouth is not below its eyes"
    by_depth = sorted(_hits(rig), key=lambda hit: hit[1])
    nearest = {sight: (z - rig.mouth[2], light, name) for sight, z, light, name in by_depth}
    lights = [light for z, light, _ in nearest.values() if -_BEHIND_LIPS < z < _BEFORE_LIPS]
    if len(lights) >= len(_SIGHTS) / 4:
        return "" if max(lights) > _BLACK else "its face is all black"
    hiding = [name for z, _, name in nearest.values() if z >= _BEFORE_LIPS]
    if hiding:
        return f"the material {max(hiding, key=hiding.count)!r} is in front of its face"
    return "nothing faces the camera where its face should be"


def _hits(rig: Rig) -> Iterator[tuple[int, float, float, str]]:
    """For each solid surface on a line of sight: the line, the depth, its lightness and name."""
    pixels = cache(partial(picture, largest=_TEXELS))
    for part, start in zip(rig.parts, rig.starts, strict=False):
        for sight, corners, shares in _crossings(part, rig.points[start:]):
            colour = np.array([*part.material.colour, part.material.opacity], float)
            if part.colours is not None:
                colour[: part.colours.shape[1]] *= shares @ part.colours[corners]
            if part.material.texture and part.uvs is not None:
                image = pixels(part.material.texture.image)
                x, y = (shares @ part.uvs[corners] % 1 * 0.999 * image.size).astype(int)
                colour *= (np.array(image.getpixel((x, y))) / 255) ** (2.2, 2.2, 2.2, 1)
            if part.material.alpha_mode == "OPAQUE" or colour[3] > 0.5:
                depth = shares @ rig.points[start + corners, 2]
                yield sight, depth, colour[:3].max(), part.material.name


def _crossings(part: gltf.Part, points: Numbers) -> Iterator[tuple[int, Numbers, Numbers]]:
    """A line of sight, the corners of a triangle that it meets, and its place among them."""
    corners = points[part.triangles]
    near = (corners.min(axis=1) < (*_SIGHTS.max(axis=0), _CAMERA)).all(axis=1)
    near &= (corners.max(axis=1)[:, :2] > _SIGHTS.min(axis=0)).all(axis=1)
    x, y = np.moveaxis(corners[near, :, :2] - _SIGHTS[:, None, None].astype("f4"), 3, 0)
    areas = x[..., [1, 2, 0]] * y[..., [2, 0, 1]] - x[..., [2, 0, 1]] * y[..., [1, 2, 0]]
    met = (areas >= 0).all(axis=2) | ((areas <= 0).all(axis=2) & part.material.double_sided)
    triangles = part.triangles[near]
    for sight, at in np.argwhere(met & areas.any(axis=2))[:1000]:
        yield sight, triangles[at], areas[sight, at] / areas[sight, at].sum()
