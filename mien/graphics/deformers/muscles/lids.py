"""The eyelids (section 2.4.3, after Parke), with their lashes."""

import numpy as np
from numpy.polynomial import Polynomial
from scipy.spatial import KDTree

from mien.face.units import Array
from mien.graphics.deformers.muscles.anatomy import EYE, Anatomy
from mien.graphics.deformers.muscles.jaw import turned
from mien.graphics.deformers.muscles.table import entry
from mien.graphics.head.controls import MORPH
from mien.graphics.head.geometry import ramp
from mien.graphics.head.model import Floats, Material

_INNER, _OUTER = -10.5, 12  # the template's corners of the eye, from the pupil toward the temple

# Shares of the eye's opening.
_TIGHTENED = 0.3  # what the lower lid can cover
_MEETING = 0.14  # what it covers in a blink
_OVERLAP = 0.12
_PER_RADIAN = 1.1  # of gaze, which the upper lid follows


class Lids:
    """One eye's. They slide over the eyeball, each part as far as the opening is high there."""

    def __init__(self, anatomy: Anatomy, side: int) -> None:
        centre = max(anatomy.mesh.eye_centres, key=lambda centre: centre[0] * side)
        at = anatomy.at * (side, 1, 1) - EYE
        from_eye = np.where(at[:, 2] > 0, np.linalg.norm(at, axis=1), np.inf)
        self._lids = lids = np.flatnonzero(anatomy.is_skin & (from_eye < 30))
        x, y, z = at[lids].T
        _, self._height, self._depth = (anatomy.points[lids] - centre).T
        is_upper = y > 0.05 * x - 0.6
        top = _margin(x[is_upper], self._height[is_upper])
        bottom = -_margin(x[~is_upper], -self._height[~is_upper])
        within = x.clip(_INNER, _OUTER)
        away = np.where(is_upper, self._height - top(within), bottom(within) - self._height)
        away = away.clip(0) / anatomy.mm
        x = x / (1 + away / 14)  # further from the margin, the skin is drawn along more evenly
        opening = (top - bottom)(x.clip(_INNER, _OUTER)).clip(0)
        opening *= ramp(_INNER - 3, _INNER + 0.5, x) * ramp(_OUTER + 3, _OUTER - 0.5, x)
        travel = opening * (1 - away / 13).clip(0) ** 2.2 * ramp(30, 24, from_eye[lids])
        # Beyond the corners the lids are joined, and must not slide past each other.
        joined = 1 - ramp(_INNER - 1, _INNER + 2, x) * ramp(_OUTER + 0.5, _OUTER - 2, x)
        upper = is_upper + joined * (ramp(-4, 4, y - 0.05 * x + 0.6) - is_upper)
        self._upper, self._lower = travel * upper, travel * (1 - upper)
        # Only what lies on the eyeball follows its curve. The fold above unfolds straight down.
        self._on_ball = ramp(21, 14, from_eye[lids]) * ramp(0, 6, z)
        self._widest = entry("m16")["widen"]

        is_strand = anatomy.mesh.material == Material.STRAND
        is_lash = is_strand & (from_eye < 30) & (abs(at[:, 1]) < 11) & (abs(at[:, 0]) < 19)
        self._lashes = np.flatnonzero(is_lash)
        # Lashes may reach across the opening; those that a blink lowers are the upper lid's.
        blink = anatomy.mesh.morphs[MORPH["eyeBlinkLeft" if side > 0 else "eyeBlinkRight"]]
        on_upper = blink[is_lash, 1] < -0.5 * anatomy.mm
        margins = KDTree(np.column_stack([at[lids], 100 * is_upper, 100 * (away > 1)]))
        _, self._roots = margins.query(np.column_stack([at[is_lash], 100 * on_upper, 0 * on_upper]))
        self._from_roots = anatomy.points[is_lash] - anatomy.points[lids[self._roots]]
        self._lash_radius = 12 * anatomy.mm

    def move(self, moves: Floats, *, shut: float, wide: float, tight: float, pitch: float) -> None:
        """The lids also follow the gaze's `pitch`, until they shut."""
        following = _PER_RADIAN * pitch
        lower = (1 - shut) * (tight * _TIGHTENED + 0.3 * following) + shut * _MEETING
        upper = (1 - shut) * min(wide * self._widest + following, 1.25 * self._widest)
        upper -= shut * (1 - _MEETING + _OVERLAP)
        if not (upper or lower):
            return
        rise = self._upper * upper + self._lower * lower
        on_sphere = np.sqrt((self._depth**2 - rise * (2 * self._height + rise)).clip(0))
        clearance = -0.1 * self._upper * min(upper, 0)  # the upper lid passes in front
        sliding = np.column_stack([rise, (on_sphere - self._depth) * self._on_ball + clearance])
        moves[self._lids, 1:] += sliding
        tipping = turned(self._from_roots, rise[self._roots] / self._lash_radius)
        moves[self._lashes, 1:] += sliding[self._roots] + tipping


def _margin(x: Array, height: Array) -> Polynomial:
    """The height of a lid's lowest edge, as a function of x."""
    strips = (np.flatnonzero(abs(x - at) < 1) for at in np.linspace(_INNER + 1.5, _OUTER - 1.5, 15))
    edge = np.unique([strip[height[strip].argmin()] for strip in strips if len(strip)])
    if len(edge) < 3:  # too coarse a mesh to have lids
        return Polynomial([0])
    return Polynomial.fit(x[edge], height[edge], 4 if len(edge) > 7 else 2).convert()
