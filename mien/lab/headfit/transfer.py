"""Carries our shapes, and the places of our muscles and anchors, to each of the user's vertices."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mien.face.units import Array
from mien.graphics.head.controls import MORPH_NAMES
from mien.graphics.head.geometry import Indices, ramp, unit
from mien.graphics.head.model import Material
from mien.graphics.head.parts import MORPHS, TEMPLATE
from mien.lab.headfit import depth, pieces
from mien.lab.headfit.fitting import Fit, our_landmarks, our_sides
from mien.lab.headfit.landmarks import opening_in
from mien.lab.headfit.mesh import Finder, Mask, Mesh
from mien.lab.headfit.openings import MIDDLE
from mien.lab.headfit.refine import traits
from mien.lab.headfit.template import EYE_CENTRES, LIP_LINE, template
from mien.lab.headfit.warp import Warp

_LID_MORPHS = [index for index, name in enumerate(MORPH_NAMES) if name.startswith("eye")]
_BROW_MORPHS = [index for index, name in enumerate(MORPH_NAMES) if name.startswith("brow")]
_BROW_BLUR = 0.007  # as far as the search may move a landmark


@dataclass(frozen=True)
class Rig:
    """A row for each vertex of the fit's whole mesh."""

    template: Array
    morphs: NDArray[np.float32]
    """Shape (vertex, morph, 3)."""
    kind: NDArray[np.uint8]
    film: Mask
    """Sheets that lie over the eye, as a tear film or a shadow does."""


def transfer(fit: Fit) -> Rig:
    count = len(fit.whole.points)
    ours, theirs = (np.array(list(each.values())) for each in (our_landmarks(), fit.landmarks))
    # What is not skin finds its place on the template by one stretch, which keeps its shape.
    stretch = np.linalg.lstsq(np.insert(theirs, 3, 1, axis=1), ours, rcond=None)[0]
    rig = Rig(
        np.insert(fit.whole.points, 3, 1, axis=1) @ stretch,
        np.zeros((count, len(MORPH_NAMES), 3), "f4"),
        np.full(count, Material.SKIN, np.uint8),
        np.zeros(count, bool),
    )
    rig.template[fit.skin_vertices], rig.morphs[fit.skin_vertices] = _skin(fit)
    loose = ~fit.is_skin
    for ball in filter(None, fit.eyeballs):
        rig.kind[ball.vertices], loose[ball.vertices] = Material.EYE, False
    others = [vertices for vertices in pieces.groups(fit.whole) if loose[vertices[0]]]
    lips = opening_in(fit.landmarks, "mouth").line[MIDDLE]
    scan, finder = depth.front(fit.skin), Finder(fit.skin)
    in_mouth = [_is_in_mouth(fit.whole.points[vertices], lips, scan) for vertices in others]
    _mouth(fit, rig, [each for each, is_in in zip(others, in_mouth, strict=True) if is_in], lips)
    _outside(fit, rig, [x for x, is_in in zip(others, in_mouth, strict=True) if not is_in], finder)
    # Hair and glasses belong with the back of the head, where no muscle or anchor can bend them.
    is_rigid = rig.kind == Material.HAIR
    rig.template[is_rigid, 2] = rig.template[is_rigid, 2].clip(None, -0.1)
    return rig


def _skin(fit: Fit) -> tuple[Array, Array]:
    ours, skin = template(), fit.skin
    finder = Finder(fit.fitted, traits(fit.fitted, our_sides()))
    places = finder(skin.points, traits(skin, fit.sides))
    apart = skin.points - places.of(fit.fitted.points)
    distance = np.linalg.norm(apart, axis=1)
    at = places.of(ours.skin.points) + apart * ramp(0.003, 0.01, distance)[:, None]
    # Where the two skins differ, as inside the mouth, the movement comes from along the skin.
    agreement = (unit(places.of(fit.fitted.normals)) * skin.normals).sum(axis=1)
    trust = ramp(-0.2, 0.7, agreement) * (0.002 + np.exp(-((distance / 0.003) ** 2)))
    trust *= np.maximum(skin.areas / 0.001**2, 0.5) * (0.05 + places.of(ours.outside.astype(float)))
    morphs = skin.spread(places.of(_resized_morphs(fit)), trust)
    # No edge marks a brow, so its place is unsure, and our sharp shapes would fold a low one.
    from_eye = np.linalg.norm(abs(at) - EYE_CENTRES[0], axis=1)
    held = skin.areas * (_BROW_BLUR**-2 + 1e6 * ramp(0.021, 0.017, from_eye))
    morphs[:, _BROW_MORPHS] = skin.spread(morphs[:, _BROW_MORPHS], held)
    for ball in filter(None, fit.eyeballs):
        morphs[:, _LID_MORPHS] = _clear_of(ball, skin.points, morphs[:, _LID_MORPHS])
    return at, morphs


def _resized_morphs(fit: Fit) -> Array:
    """The lids' shapes go through the warp, so that a blink shuts an eye of any size."""
    ours = template()
    names = [name for name in fit.landmarks if not name.startswith("lip_lower")]
    source, target = (
        np.array([each[n] for n in names]) for each in (our_landmarks(), fit.landmarks)
    )
    warp, morphs = Warp(source), ours.morphs.copy()
    for index in _LID_MORPHS:
        moving = morphs[:, index].any(axis=1)
        start = ours.skin.points[moving]
        morphs[moving, index] = warp(start + morphs[moving, index], target) - warp(start, target)
    return morphs


def _clear_of(ball: pieces.Eyeball, points: Array, moves: Array) -> Array:
    """Lids must pass over the eyeball and its cornea, not through them."""
    start = points - ball.centre
    ends = start[:, None] + moves
    at_rest = np.linalg.norm(start, axis=1, keepdims=True)
    least = np.minimum(at_rest + 0.25 * np.linalg.norm(moves, axis=2), ball.reach + 0.001)
    # Forward only: pushing outward from the centre would open the lids again.
    needed = np.sqrt((least**2 - (ends[..., :2] ** 2).sum(axis=2)).clip(0))
    lift = (needed - ends[..., 2]).clip(0) * (start[:, 2:] > 0) * (needed > 0)
    return np.asarray(moves + np.minimum(lift, abs(moves[..., 1]))[..., None] * (0, 0, 1))


def _is_in_mouth(points: Array, lips: Array, scan: depth.Scan) -> bool:
    offsets = points - lips
    within = (abs(offsets[:, :2]) < 0.06).all() and offsets[:, 2].min() > -0.13
    return bool(within and scan.sees(points, within=0.002).mean() < 0.3)


def _mouth(fit: Fit, rig: Rig, groups: list[Indices], lips: Array) -> None:
    """Teeth, gums and tongue move as one piece with the upper or the lower jaw."""
    if not groups:
        return
    points, figure = fit.whole.points, template().figure
    teeth = [vertices for vertices in groups if np.ptp(points[vertices, 0]) < 0.02]
    if len(teeth) >= 8:
        middles = np.array([points[vertices].mean(axis=0) for vertices in teeth])
        bite = np.polyfit(middles[:, 2], middles[:, 1], 1)
    else:  # whole rows, which come nearer to the lips than a tongue does
        front = max(points[vertices, 2].max() for vertices in groups)
        teeth = [vertices for vertices in groups if points[vertices, 2].max() > front - 0.007]
        bite = np.array([0, lips[1] - 0.002])
    above = points[:, 1] - np.polyval(bite, points[:, 2])
    rig.kind[np.concatenate(groups)] = Material.FLESH
    rig.kind[np.concatenate(teeth)] = Material.TOOTH
    for vertices in groups:
        at = rig.template[vertices] = points[vertices] - lips + (0, LIP_LINE, 0.03)
        is_lower = np.full(len(vertices), float(above[vertices].mean() < 0))
        if above[vertices].max() > 0.009 and above[vertices].min() < -0.009 < 0.02 < np.ptp(
            at[:, 0]
        ):
            is_lower = _lower_share(fit.whole, vertices, above[vertices])
        jaw = figure.carried_by("helper-lower-teeth", at)[:, MORPHS]
        is_filled = (
            np.ptp(at[abs(at[:, 0]) < 0.004, 2]) > 0.025 if (abs(at[:, 0]) < 0.004).any() else 0
        )
        if is_lower.all() and is_filled:  # a tongue; teeth and gums are arches
            tongue, _ = figure.group("helper-tongue")
            weights = np.exp(-np.linalg.norm(at[:, None] - tongue[:, TEMPLATE], axis=2) / 0.003)
            jaw = np.tensordot(weights / weights.sum(axis=1, keepdims=True), tongue[:, MORPHS], 1)
        rig.morphs[vertices] = jaw * is_lower[:, None, None]


def _lower_share(whole: Mesh, vertices: Indices, above: Array) -> Array:
    """For gums that are one piece for both jaws: they stretch where they join, at the back."""
    piece, _ = whole.only(np.isin(np.arange(len(whole.points)), vertices))
    depth_behind = piece.points[:, 2].max() - piece.points[:, 2]
    sure = (
        (abs(above) > 0.007) & ((above < 0) | (piece.normals[:, 1] < 0.3)) & (depth_behind < 0.05)
    )
    return piece.spread((above < 0).astype(float), 10.0 * sure + 1e-6).clip(0, 1)


def _outside(fit: Fit, rig: Rig, groups: list[Indices], finder: Finder) -> None:
    """Lashes, brows and beards follow the skin that they grow from; hair and glasses do not."""
    points = fit.whole.points
    near = np.zeros(len(points), bool)
    for vertices in groups:
        near[vertices] = abs(points[vertices] - (0, -0.03, 0)).max() < 0.13
        if points[vertices, 1].max() > 0:
            rig.kind[vertices] = Material.HAIR
    if not near.any():
        return
    loose, used = fit.whole.only(near)
    places = finder(loose.points)
    distance = np.linalg.norm(places.of(fit.skin.points) - loose.points, axis=1)
    moves = loose.spread(
        places.of(rig.morphs[fit.skin_vertices].astype(float)),
        0.003 + 10 * np.exp(-((distance / 0.001) ** 2)),
    )
    roots = places.of(rig.template[fit.skin_vertices] - fit.skin.points)
    for within in pieces.groups(loose):
        if np.median(distance[within]) > 0.005 or distance[within].min() > 0.0025:
            continue
        vertices = used[within]
        rig.kind[vertices], rig.morphs[vertices] = Material.STRAND, moves[within]
        rig.template[vertices] = points[vertices] + roots[within]
        for ball in filter(None, fit.eyeballs):
            from_centre = np.linalg.norm(points[vertices] - ball.centre, axis=1)
            stands_off = np.minimum(distance[within], from_centre - ball.radius).max() > 0.0025
            rig.film[vertices] |= np.median(from_centre) < ball.reach + 0.003 and not stands_off
