"""The fit itself: from a bare mesh to our skin lying on it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from mien.base.errors import MienError
from mien.face.units import Array
from mien.graphics.head.geometry import Indices
from mien.lab.headfit import depth, landmarks, openings, pieces, placing
from mien.lab.headfit.landmarks import OPENINGS, Landmarks
from mien.lab.headfit.mesh import Finder, Mask, Mesh, Places
from mien.lab.headfit.pieces import Eyeball
from mien.lab.headfit.placing import Placement
from mien.lab.headfit.refine import refine
from mien.lab.headfit.search import search
from mien.lab.headfit.template import template
from mien.lab.headfit.warp import Warp

# Points around the head that stay, or a narrow mouth would make the first guess narrow everywhere.
_FRAME = np.array(list(product((-0.09, 0.09), (-0.14, 0, 0.12), (-0.1, 0.04))))


@dataclass(frozen=True)
class Settings:
    up: str | None = None
    front: str | None = None
    given: Landmarks | None = None
    """In the file's own space."""
    search: bool = True
    seed: int = 0


@dataclass(frozen=True)
class Fit:
    placement: Placement
    whole: Mesh
    """The user's mesh, in the template's space."""
    inside_out: bool
    """The file's triangles face inward. Those of `whole` have been turned."""
    is_skin: Mask
    skin: Mesh
    """The skin of its head and neck."""
    skin_vertices: Indices
    sides: Array
    eyeballs: list[Eyeball | None]
    landmarks: Landmarks
    shut: list[str]
    """The openings that the skin does not have."""
    fitted: Mesh
    """Our skin, lying on theirs."""
    errors: dict[str, float]
    """The mean surface error on the face after each step, in mm."""


@cache
def our_landmarks() -> Landmarks:
    """Found on our head as they are on the user's, so that a bias of the finding cancels."""
    ours = template()
    scan = depth.front(ours.skin)
    return _detected(ours.skin, scan, ours.eyeballs) | landmarks.searched(scan)


@cache
def our_sides() -> Array:
    return _sides(template().skin, depth.front(template().skin), our_landmarks())


def fit_mesh(mesh: Mesh, settings: Settings, progress: Callable[[float], None]) -> Fit:
    ours = template().skin
    placement = _placement(mesh, settings)
    progress(0.2)
    whole = mesh.moved(placement(mesh.points))
    is_skin = pieces.skin_of(whole)
    skin, skin_vertices = whole.only(is_skin & (abs(whole.points) < (0.16, 0.22, 0.3)).all(axis=1))
    if len(skin.triangles) < 50:
        raise MienError("there is too little of a face where the landmarks say that it is")
    inside_out = bool((skin.normals[:, 2] * skin.areas)[skin.points[:, 2] > 0.02].sum() < 0)
    if inside_out:
        whole, skin = (Mesh(each.points, each.triangles[:, ::-1]) for each in (whole, skin))
    eyeballs = [pieces.eyeball(whole, is_skin, side) for side in (0, 1)]
    in_eyes = np.any([np.zeros_like(is_skin), *(e.vertices for e in eyeballs if e)], axis=0)
    scan = depth.front(skin)
    detected = _detected(skin, scan, whole.only(in_eyes)[0])
    shut = [name for name, stations in OPENINGS.items() if stations[0][0] not in detected]
    known = _known(detected, {n: placement(at) for n, at in (settings.given or {}).items()})
    progress(0.3)

    names = list(our_landmarks())
    source = np.array(list(our_landmarks().values()))
    free = np.array([name not in known for name in names])
    cylinder = depth.Cylinder(skin)
    found = source.copy()
    found[~free] = [known[name] for name in names if name in known]
    first = Warp(np.vstack([source[~free], _FRAME]))
    found[free] = cylinder.project(first(source[free], np.vstack([found[~free], _FRAME])))
    # Shut lips give two landmarks in one place, which no smooth warp can part.
    apart = np.array([not name.startswith("lip_lower") for name in names])
    warp = Warp(source[apart])
    measure = _measure(skin, placement.tidied().scale / placement.scale)
    warped = ours.moved(warp(ours.points, found[apart]))
    errors = {"landmarks": measure(warped)}
    if settings.search and (free & apart).any():
        found[apart] = search(
            *(source[apart], found[apart], free[apart], cylinder, settings.seed),
            lambda done: progress(0.35 + 0.3 * done),
        )
        found[free & ~apart] = warp(source[free & ~apart], found[apart])
        warped = ours.moved(warp(ours.points, found[apart]))
        errors["search"] = measure(warped)

    marks = dict(zip(names, found, strict=True))
    sides = _sides(skin, scan, marks)
    pinned = [name for name in known if name != "head_top"]
    pins = _places(pinned), np.array([known[name] for name in pinned]).reshape(-1, 3)
    fitted = refine(warped, our_sides(), skin, sides, pins, lambda x: progress(0.65 + 0.35 * x))
    errors["refinement"] = measure(fitted)
    return Fit(
        *(placement, whole, inside_out, is_skin, skin, skin_vertices),
        *(sides, eyeballs, marks, shut, fitted, errors),
    )


def _placement(mesh: Mesh, settings: Settings) -> Placement:
    given = settings.given or {}
    ours = np.array([our_landmarks()[name] for name in given]).reshape(-1, 3)
    if len(given) < 4 or np.linalg.svd(ours - ours.mean(axis=0))[1][1] < 0.02:
        return placing.place(mesh, settings.up, settings.front)
    placement = Placement.between(np.array(list(given.values())), ours)
    likeness, settled = placing.settle(mesh, placement)
    if likeness < placing.A_FACE / 3:
        raise MienError(
            "there is no face where the landmarks say. They are in the file's own units and axes, "
            "and left is the face's own left"
        )
    return settled if likeness > placing.A_FACE else placement


def _detected(skin: Mesh, scan: depth.Scan, eyeballs: Mesh) -> Landmarks:
    balls = depth.front(eyeballs)
    gaps = [*(openings.eye(scan, balls, side) for side in (0, 1)), openings.mouth(skin, scan)]
    found = landmarks.easy(skin, scan)
    for name, opening in zip(OPENINGS, gaps, strict=True):
        found |= landmarks.of_opening(name, opening) if opening else {}
    return found


def _known(detected: Landmarks, given: Landmarks) -> Landmarks:
    for name, place in given.items():
        if np.linalg.norm(place - our_landmarks()[name]) > 0.06:
            raise MienError(f"the landmark {name} lies far from that part of the face")
    known = {name: at for name, at in (detected | given).items() if name in our_landmarks()}
    if len(known) < 3:
        raise MienError("its nose and chin could not be made out; give them with --landmarks")
    return known


def _sides(skin: Mesh, scan: depth.Scan, marks: Landmarks) -> Array:
    return openings.sides(skin, scan, [landmarks.opening_in(marks, n).line for n in OPENINGS])


def _places(names: list[str]) -> Places:
    """Where landmarks lie on our skin, each on its own lip or lid."""
    ours = template()
    points = np.array([our_landmarks()[name] for name in names])
    sides = np.array([("_upper_" in name) - ("_lower_" in name) for name in names])
    outer, used = ours.skin.only(ours.outside)
    places = Finder(outer, 0.002 * our_sides()[used])(points, 0.002 * sides)
    return replace(places, corners=used[places.corners])


def _measure(target: Mesh, size: float) -> Callable[[Mesh], float]:
    """The mean distance from our face to their skin, by area, in mm at the head's real size."""
    finder, face = Finder(target), template().face

    def error(fitted: Mesh) -> float:
        distances = finder.distances(fitted.points[face])
        return float(1000 * size * np.average(distances, weights=fitted.areas[face]))

    return error
