"""Reads a Wavefront OBJ file, plain or gzipped, with the colours and textures of its MTL files."""

import gzip
import io
import logging
import math
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from mien.base.errors import MienError, shorten
from mien.base.files import Source
from mien.graphics.head import geometry
from mien.graphics.meshes import gltf

log = logging.getLogger(__name__)

VERTEX = "_VERTEX"
"""The attribute that holds each vertex's place among the file's `v` lines, from 0."""

_NAMES = {"v": "vertex", "vt": "texture coordinate", "vn": "normal"}
_MOST_BYTES = 2**30
_MAP_OPTION = re.compile(r"-(?:[ost]|mm)(?:\s+[-+.\d]+(?=\s)){1,3}\s+|-\w+\s+\S+\s+")

Corner = tuple[int, int, int]


def read_obj(path: Path) -> gltf.Model:
    """A mesh for each group and a part for each material. Vertices keep their order in a part,
    and are doubled where they have several texture coordinates or normals.
    """
    source = _unzipped(Source.read(path))
    rows: dict[str, list[list[float]]] = {kind: [] for kind in _NAMES}
    faces: dict[tuple[str, str], list[list[Corner]]] = defaultdict(list)
    materials: dict[str, gltf.Material] = {}
    name = path.name.partition(".")[0] or "model"
    group, material = name, ""
    for place, kind, rest in _statements(source):
        if kind in rows:
            rows[kind].append(_numbers(place, rest, least=1 if kind == "vt" else 3))
        elif kind == "f":
            corners = [_corner(place, word, rows) for word in rest.split()]
            if len(corners) < 3:
                raise MienError(f"{place}: a face needs three corners or more")
            faces[group, material].append(corners)
        elif kind in ("g", "o"):
            group = rest or name
        elif kind == "usemtl":
            material = rest
        elif kind == "mtllib":
            for each in [rest] if _beside(path, rest) else re.split(r"(?<=\.mtl)\s+", rest):
                materials |= _read_mtl(path, each)
    if not faces:
        raise MienError(
            f"{path}: it has no faces; an OBJ file lists them on lines that start with f"
        )
    tables = _Tables(rows)
    meshes = defaultdict(list)
    for (group, material), polygons in faces.items():
        look = materials.get(material, gltf.Material(material or "default"))
        meshes[group].append(tables.part(look, polygons))
    return gltf.Model(name, [gltf.Mesh(group, parts) for group, parts in meshes.items()])


class _Tables:
    def __init__(self, rows: dict[str, list[list[float]]]) -> None:
        self._points = np.array([row[:3] for row in rows["v"]])
        # A last row stands for the corners that name none, as -1.
        self._uvs = np.array([[row[0], 1 - [*row, 0][1]] for row in rows["vt"]] + [[0, 0]])
        self._normals = geometry.unit(np.array([row[:3] for row in rows["vn"]] + [[0, 0, 0]]))
        self._colours = None
        if all(len(row) >= 6 for row in rows["v"]):  # as scanners write
            colours = np.array([row[3:6] for row in rows["v"]]).clip(0)
            self._colours = (colours / (255 if colours.max() > 1.5 else 1)) ** 2.2

    def part(self, material: gltf.Material, polygons: list[list[Corner]]) -> gltf.Part:
        corners = np.array([corner for each in polygons for corner in self._triangles(each)])
        distinct, numbers = np.unique(corners, axis=0, return_inverse=True)
        vertex, uv, normal = distinct.T
        smooth = geometry.normals(self._points, corners[:, 0].reshape(-1, 3))[vertex]
        stated = self._normals[normal]
        normals = np.where(stated.any(axis=1, keepdims=True), stated, smooth)
        has_uvs = (uv >= 0).any()
        return gltf.Part(
            material if has_uvs else replace(material, texture=None),
            numbers.reshape(-1, 3),
            self._points[vertex],
            np.where(normals.any(axis=1, keepdims=True), geometry.unit(normals), (0, 0, 1)),
            None if self._colours is None else self._colours[vertex],
            uvs=self._uvs[uv] if has_uvs else None,
            attributes={VERTEX: vertex.astype("f4")},
        )

    def _triangles(self, polygon: list[Corner]) -> list[Corner]:
        if len(polygon) > 4:
            # A fan from a corner that points inward stays inside the outline.
            points = self._points[[corner[0] for corner in polygon]]
            turns = np.cross(points - np.roll(points, 1, 0), np.roll(points, -1, 0) - points)
            start = int((turns @ turns.sum(axis=0)).argmin())
            polygon = polygon[start:] + polygon[:start]
        return [polygon[n] for i in range(1, len(polygon) - 1) for n in (0, i, i + 1)]


def _unzipped(source: Source) -> Source:
    if not source.data.startswith(b"\x1f\x8b"):
        return source
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(source.data)).read(_MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise MienError(f"{source.name}: the gzip file is damaged: {error}") from None
    if len(data) > _MOST_BYTES:
        raise MienError(f"{source.name}: it unpacks to more than 1 GB; reduce the mesh first")
    return replace(source, data=data)


def _statements(source: Source) -> Iterator[tuple[str, str, str]]:
    """Each one's place, its first word in lower case, and the rest."""
    held: list[str] = []
    for number, line in enumerate([*source.text().split("\n"), ""], 1):
        text = line.strip()
        if text.endswith("\\") and (held or not text.startswith("#")):
            held.append(text[:-1])
            continue
        if held:
            text, held = " ".join([*held, text]).strip(), []
        # Names such as `Material #25` hold the comment sign.
        if not text.startswith(("usemtl", "newmtl", "mtllib", "map_")):
            text = text.partition("#")[0]
        if words := text.split(maxsplit=1):
            yield source.place(number), words[0].lower(), "".join(words[1:])


def _numbers(place: str, text: str, least: int) -> list[float]:
    try:
        # Exporters that follow the machine's language write decimal commas.
        numbers = [float(word) for word in text.replace(",", ".").split()]
    except ValueError:
        numbers = []
    if len(numbers) < least or not all(math.isfinite(n) and abs(n) < 1e30 for n in numbers):
        wanted = "three numbers" if least == 3 else "a number"
        raise MienError(f"{place}: expected {wanted}, not {shorten(text)}")
    return numbers


def _corner(place: str, word: str, rows: dict[str, list[list[float]]]) -> Corner:
    indices = [-1, -1, -1]
    for n, (kind, text) in enumerate(zip(rows, word.split("/"), strict=False)):
        if n and not (text and rows[kind]):
            continue
        try:
            number, count = int(text), len(rows[kind])
        except ValueError:
            raise MienError(
                f"{place}: {shorten(word)} is not a corner such as 7 or 7/2/5"
            ) from None
        if not 0 < abs(number) <= count:
            raise MienError(f"{place}: there is no {_NAMES[kind]} {number}; {count} come before")
        indices[n] = number - 1 if number > 0 else count + number
    return indices[0], indices[1], indices[2]


def _beside(path: Path, name: str) -> Path | None:
    """Files often name a folder on their maker's machine, so the bare name is tried too."""
    named = Path(name.strip('"').replace("\\", "/"))
    for candidate in (path.parent / named, path.parent / named.name):
        try:
            if candidate.is_file():
                return candidate
        except OSError:  # a name that is too long
            continue
    return None


def _read_mtl(obj: Path, name: str) -> dict[str, gltf.Material]:
    if not (path := _beside(obj, name)):
        log.warning("%s: its material file %s is missing; reading it without", obj, shorten(name))
        return {}
    looks: dict[str, dict[str, Any]] = {}
    look: dict[str, Any] = {}
    for place, kind, rest in _statements(Source.read(path)):
        if kind == "newmtl":
            look = looks[rest] = {}
        elif kind == "kd" and not rest.startswith(("spectral", "xyz")):
            look["colour"] = tuple(np.clip((_numbers(place, rest, 1) * 3)[:3], 0, 1).tolist())
        elif kind == "d":
            opacity = min(max(_numbers(place, rest.removeprefix("-halo"), 1)[0], 0), 1)
            look |= {"opacity": opacity} | ({"alpha_mode": "BLEND"} if opacity < 1 else {})
        elif kind == "map_kd":
            look |= _texture(path, place, rest)
    # Exporters leave a grey Kd beside a texture that is meant to show as it is.
    white: dict[str, Any] = {"colour": (1, 1, 1)}
    return {
        name: gltf.Material(name, **look | (white if "texture" in look else {}))
        for name, look in looks.items()
    }


def _texture(mtl: Path, place: str, name: str) -> dict[str, Any]:
    while option := _MAP_OPTION.match(name):
        name = name[option.end() :]
    if not (path := _beside(mtl, name)):
        log.warning("%s: the texture %s is missing, and is left out", place, shorten(name))
        return {}
    data = Source.read(path).data
    try:
        with Image.open(io.BytesIO(data)) as image:
            pixels = image.convert("RGBA")
            if image.format not in ("PNG", "JPEG"):  # all that glTF holds
                pixels.save(converted := io.BytesIO(), "PNG")
                data = converted.getvalue()
    except (OSError, ValueError, Image.DecompressionBombError):
        raise MienError(f"{place}: {path} is not a picture that can be read") from None
    is_clear = np.asarray(pixels.getchannel("A")).min() < 255
    return {"texture": gltf.Texture(data)} | ({"alpha_mode": "BLEND"} if is_clear else {})
