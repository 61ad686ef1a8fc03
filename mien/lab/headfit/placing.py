"""Finds the face in a model of any size and orientation, be it a head, a bust or a whole body."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from mien.base.errors import MienError
from mien.face.units import Array
from mien.graphics.head.geometry import rotation
from mien.lab.headfit import depth
from mien.lab.headfit.depth import Scan
from mien.lab.headfit.mesh import Mesh
from mien.lab.headfit.pieces import skin_of
from mien.lab.headfit.template import NOSE_TIP, template

AXES = {
    sign + name: np.eye(3)[n] * int(sign + "1") for n, name in enumerate("xyz") for sign in "+-"
}

_PIXELS = 640
_NOSES, _FINALISTS = 40, 16
_ABSENT = 0.03  # a surface that is further than this from our face is something else
_SURELY_A_FACE = 0.65
A_FACE = 0.5  # the least likeness; faces have shown 0.7 or more, and other shapes 0.4 or less


@dataclass(frozen=True)
class Placement:
    """From the file's space to another."""

    scale: float
    turn: Array
    shift: Array

    def __call__(self, points: Array) -> Array:
        return np.asarray(self.scale * points @ self.turn.T + self.shift)

    def undo(self, points: Array) -> Array:
        return np.asarray((points - self.shift) @ self.turn / self.scale)

    @classmethod
    def between(cls, theirs: Array, ours: Array) -> "Placement":
        """The one that brings their points nearest to ours."""
        there, here = theirs - theirs.mean(axis=0), ours - ours.mean(axis=0)
        left, sizes, right = np.linalg.svd(here.T @ there)
        signs = np.array([1, 1, np.linalg.det(left @ right)])
        turn, scale = left * signs @ right, (here**2).sum() / max(sizes @ signs, 1e-30)
        return cls(scale, turn, ours.mean(axis=0) - scale * turn @ theirs.mean(axis=0))

    def tidied(self) -> "Placement":
        """Keeps the file's own axes and real size, where it plainly has them."""
        upright = np.round(self.turn)
        turn = upright if abs(self.turn - upright).max() < 0.26 else self.turn
        unit = 10.0 ** round(float(np.log10(self.scale)))
        scale = unit if 0.75 < self.scale / unit < 1.33 else self.scale
        return Placement(scale, turn, -scale * turn @ self.undo(np.zeros(3)))


def place(mesh: Mesh, up: str | None, front: str | None) -> Placement:
    best_likeness, best = A_FACE, None
    for axes in [np.eye(3)] if up or front else _likely_axes(mesh):
        likeness, found = _place_along_axes(mesh.moved(mesh.points @ axes.T), up, front)
        if found and likeness > best_likeness:
            best_likeness, best = likeness, replace(found, turn=found.turn @ axes)
        if best_likeness > _SURELY_A_FACE:
            break
    if best is None:
        raise MienError(
            "no face was found in it. Say which way it stands with --up and --front, "
            "or give four or more landmarks with --landmarks"
        )
    return best


def _likely_axes(mesh: Mesh) -> Iterator[Array]:
    """The file's own; then, for a head that lies askew, those of its shape, at three pitches."""
    yield np.eye(3)
    cloud = mesh.scattered(5000).of(mesh.points)
    cloud -= cloud.mean(axis=0)
    axes, tree = np.linalg.svd(cloud, full_matrices=False)[2], KDTree(cloud)
    lopsided = [tree.query(cloud - 2 * np.outer(cloud @ axis, axis))[0].mean() for axis in axes]
    across, other = axes[np.argsort(lopsided)[:2]]
    for pitch in (0, np.pi / 6, -np.pi / 6):
        yield rotation(0, pitch) @ np.array([across, other, np.cross(across, other)])


def _place_along_axes(
    mesh: Mesh, up: str | None, front: str | None
) -> tuple[float, Placement | None]:
    """Tries each bump as the nose, from each side and at each size, then settles the best."""
    guesses = [
        guess
        for name, ahead in AXES.items()
        if front in (None, name) and (up is None or up[1] != name[1])
        for guess in _guesses(mesh, ahead, up, _face_samples()[::3])
    ]
    guesses.sort(key=lambda guess: -guess[0])
    settled = [settle(mesh, guess) for _, guess in guesses[:_FINALISTS]]
    return max(settled, key=lambda each: each[0], default=(0, None))


def settle(mesh: Mesh, placement: Placement) -> tuple[float, Placement]:
    """Iterated closest points. Returns the likeness to our face too."""
    face, placed = _face_samples(), mesh.moved(placement(mesh.points))
    near, _ = mesh.only(skin_of(placed) & (np.linalg.norm(placed.points, axis=1) < 0.16))
    # Only what is seen from the front counts, or teeth and sockets would pull.
    scan = depth.rough(near.moved(placement(near.points)))
    seen = np.stack([*np.meshgrid(scan.axis(0), scan.axis(1), indexing="ij"), scan.depth], axis=-1)
    cloud = placement.undo(seen[np.isfinite(scan.depth)])
    if len(cloud) < len(face):
        return 0, placement
    tree = KDTree(cloud)
    for _ in range(25):
        misses, nearest = tree.query(placement.undo(face))
        kept = misses <= np.quantile(misses, 0.9)
        placement = Placement.between(cloud[nearest[kept]], face[kept])
    x, y, z = face.T
    gaps = depth.rough(near.moved(placement(near.points))).at(x, y) - z
    return float(_likeness(face, gaps)), placement


def _likeness(face: Array, gaps: Array) -> Array:
    """Up to 1: how well the relief agrees once the overall bulge is gone, which any knee has."""
    x, y, z = face.T
    bulges = np.linalg.qr(np.column_stack([x**0, x, y, x * x, x * y, y * y]))[0]
    present = abs(gaps) < _ABSENT

    def relief(depths: Array) -> Array:
        return np.asarray(depths - depths @ bulges @ bulges.T)

    ours = relief(z)
    theirs = relief(z + np.where(present, gaps, -ours))
    agreement = 2 * (theirs @ ours) / ((theirs**2).sum(axis=-1) + ours @ ours)
    tilt = np.where(present, gaps, 0) @ bulges[:, :3] @ bulges[:, :3].T
    misses = np.where(present, abs(gaps - tilt), _ABSENT)
    return np.asarray(agreement * (1 - misses.mean(axis=-1) / _ABSENT))


@cache
def _face_samples() -> Array:
    """Evenly spread as seen from the front, and more densely on the nose and mouth."""
    ours = template()
    face, _ = ours.skin.only(ours.face & (ours.skin.normals[:, 2] > 0.35))
    points = face.scattered(900).of(face.points)
    central = (abs(points[:, 0]) < 0.025) & (points[:, 1] < 0.01)
    return np.asarray(points[central | (np.arange(len(points)) % 2 == 0)])


def _guesses(
    mesh: Mesh, ahead: Array, up: str | None, face: Array
) -> list[tuple[float, Placement]]:
    view = np.array([np.cross(np.roll(ahead, 1), ahead), np.roll(ahead, 1), ahead])
    seen = mesh.points @ view.T
    low, high, size = seen.min(axis=0), seen.max(axis=0), np.ptp(seen, axis=0).max()
    scan = Scan.of(mesh.moved(seen), low[:2], high[:2], size / _PIXELS)
    noses = _bumps(scan)
    # From a bare face that fills the model, to a figure three metres tall.
    scales = np.geomspace(0.14, 3, 40) / size
    guesses = []
    for name, upward in AXES.items():
        if up not in (None, name) or upward @ ahead:
            continue
        turn = np.array([np.cross(upward, ahead), upward, ahead])
        offsets = (face - NOSE_TIP) @ turn @ view.T
        wanted = noses[:, None, None] + offsets / scales[:, None, None]
        gaps = (scan.at(wanted[..., 0], wanted[..., 1]) - wanted[..., 2]) * scales[:, None]
        scores = _likeness(face, gaps)
        for index in np.argsort(-scores.max(axis=1))[:3]:
            scale = scales[scores[index].argmax()]
            shift = NOSE_TIP - scale * turn @ (noses[index] @ view)
            guesses.append((float(scores[index].max()), Placement(scale, turn, shift)))
    return guesses


def _bumps(scan: Scan) -> Array:
    """The summits that stand out most from their surroundings, large and small."""
    if np.isnan(scan.depth).all():
        return np.zeros((0, 3))
    heights = np.nan_to_num(scan.depth, nan=np.nanmin(scan.depth))
    found = []
    for width in (5, 15, 45):
        is_summit = (heights == ndimage.maximum_filter(heights, width)) & np.isfinite(scan.depth)
        is_summit &= ndimage.minimum_filter(np.isfinite(scan.depth), width)
        columns, rows = np.nonzero(is_summit)
        rise = (heights - ndimage.uniform_filter(heights, width))[columns, rows]
        # Summits at a cliff's edge rise further than any nose can.
        best = np.argsort(-np.where(rise < width * scan.step[0] / 2, rise, 0))[:_NOSES]
        found.append(np.column_stack([columns[best], rows[best]]))
    columns, rows = np.unique(np.concatenate(found), axis=0).T
    return np.column_stack([scan.axis(0)[columns], scan.axis(1)[rows], heights[columns, rows]])
