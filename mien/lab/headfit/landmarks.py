"""The landmarks: their places on our head, the easy ones on another, and their file."""

import math
from pathlib import Path

import numpy as np
from scipy import ndimage

from mien.base.errors import MienError, shorten, unknown
from mien.base.files import Source
from mien.face.units import Array
from mien.formats.scripts.events import json_document
from mien.lab.headfit.depth import Scan
from mien.lab.headfit.mesh import Mesh
from mien.lab.headfit.openings import STATIONS, Opening
from mien.lab.headfit.template import LIP_LINE, NOSE_TIP

Landmarks = dict[str, Array]

VERSION = 1

# The rest, by x and y as seen from the front, in mm. Those off the middle are on both sides.
_SEARCHED = {
    "forehead": (0, 55),
    "glabella": (0, 17),
    "nose_ridge": (0, -18),
    "upper_lip": (0, -60),
    "lower_lip": (0, -75),
    "chin_fold": (0, -85),
    "chin": (0, -99),
    "forehead_side": (40, 55),
    "temple": (62, 22),
    "brow_inner": (18, 17),
    "brow_outer": (45, 17),
    "under_eye": (30, -17),
    "cheekbone": (53, -22),
    "before_ear": (66, -25),
    "nose_side": (12, -20),
    "nose_wing": (16, -38),
    "cheek": (36, -46),
    "cheek_side": (55, -55),
    "beside_mouth": (36, -70),
    "jaw": (43, -85),
    "chin_side": (21, -100),
}


def _stations(stem: str, right: str, left: str) -> list[tuple[str, str]]:
    inner = range(1, len(STATIONS) - 1)
    return [
        (right, right),
        *((f"{stem}upper_{n}", f"{stem}lower_{n}") for n in inner),
        (left, left),
    ]


# For each opening, the names of its upper and lower edges at each station.
OPENINGS = {
    "left eye": _stations("left_lid_", "left_eye_inner", "left_eye_outer"),
    "right eye": _stations("right_lid_", "right_eye_outer", "right_eye_inner"),
    "mouth": _stations("lip_", "right_mouth_corner", "left_mouth_corner"),
}


def of_opening(name: str, opening: Opening) -> Landmarks:
    uppers, lowers = zip(*OPENINGS[name], strict=True)
    return dict(zip(uppers + lowers, [*opening.upper, *opening.lower], strict=True))


def opening_in(landmarks: Landmarks, name: str) -> Opening:
    edges = zip(*OPENINGS[name], strict=True)
    return Opening(*(np.array([landmarks[each] for each in edge]) for edge in edges))


def searched(scan: Scan) -> Landmarks:
    """The places on the template of those that are not detected."""
    found = {}
    for name, (x, y) in _SEARCHED.items():
        for prefix, sign in {"left_": 1, "right_": -1}.items() if x else [("", 0)]:
            place = sign * x / 1000, y / 1000
            found[prefix + name] = np.array([*place, scan.at(*place)])
    return found


def easy(skin: Mesh, scan: Scan) -> Landmarks:
    """Those that the outline gives. A head that lacks one, as a mask lacks a top, goes without."""
    x, y = scan.axis(0), scan.axis(1)
    smooth = ndimage.gaussian_filter(np.nan_to_num(scan.depth, nan=-0.15), 3)
    around = (abs(x) < 0.01)[:, None] & (abs(y - NOSE_TIP[1]) < 0.015)
    column, row = np.unravel_index(np.where(around, smooth, -1).argmax(), smooth.shape)
    profile = np.nan_to_num(scan.depth[column], nan=-0.15)
    found = {}

    def extreme(name: str, low: float, high: float, direction: tuple[float, float]) -> None:
        rows = np.flatnonzero((y > low) & (y < high))
        best = rows[(y[rows] * direction[0] + profile[rows] * direction[1]).argmax()]
        if rows[0] < best < rows[-1] and np.isfinite(scan.depth[column, best]):
            found[name] = np.array([x[column], y[best], profile[best]])

    extreme("nose_tip", y[row] - 0.01, y[row] + 0.01, (0, 1))
    extreme("nose_bridge", -0.012, 0.02, (-0.2, -1))
    extreme("under_nose", max(y[row] - 0.022, LIP_LINE + 0.006), y[row], (0.6, -1))
    extreme("chin_tip", -0.14, -0.09, (-1, 0.8))
    top = skin.points[np.where(abs(skin.points[:, 0]) < 0.03, skin.points[:, 1], -1).argmax()]
    if 0.085 < top[1] < 0.16 and top[2] < -0.025:
        # A dome's summit is sure in its height alone.
        found["head_top"] = np.array([0, top[1], -0.06])
    return found


def read_landmarks(path: Path, names: list[str]) -> Landmarks:
    document = json_document(Source.read(path))
    if not isinstance(document, dict) or not isinstance(document.get("landmarks"), dict):
        raise MienError(f'{path}: expected {{"landmarks": {{"nose_tip": [x, y, z], ...}}}}')
    if document.get("version", VERSION) != VERSION:
        version = shorten(document["version"])
        raise MienError(f"{path}: this is version {version}; this mien reads version {VERSION}")
    for name, place in document["landmarks"].items():
        if name not in names:
            raise MienError(f"{path}: {unknown('landmark', name, names)}")
        is_triple = isinstance(place, list) and len(place) == 3
        if not is_triple or not all(type(n) in (int, float) and math.isfinite(n) for n in place):
            raise MienError(f"{path}: {name} should be three numbers, not {shorten(place)}")
    return {name: np.array(place, float) for name, place in document["landmarks"].items()}


def to_text(landmarks: Landmarks) -> str:
    rows = (f'    "{name}": [{x:.7g}, {y:.7g}, {z:.7g}]' for name, (x, y, z) in landmarks.items())
    return f'{{\n  "version": {VERSION},\n  "landmarks": {{\n' + ",\n".join(rows) + "\n  }\n}\n"
