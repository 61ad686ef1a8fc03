"""Plausible colours for a head that comes with none."""

import numpy as np
from scipy.spatial import KDTree

from mien.face.units import Array
from mien.graphics.head.geometry import mix, ramp, spot
from mien.graphics.head.model import Material
from mien.lab.headfit.fitting import Fit
from mien.lab.headfit.template import template
from mien.lab.headfit.transfer import Rig

_SKIN, _LIPS, _LINING = (0.5, 0.3, 0.21), (0.42, 0.15, 0.125), (0.16, 0.03, 0.03)
_PUPIL, _IRIS, _WHITE = (0.004, 0.004, 0.004), (0.09, 0.05, 0.02), (0.7, 0.68, 0.65)
_PLAIN = {
    Material.TOOTH: (0.74, 0.68, 0.57),
    Material.FLESH: (0.36, 0.09, 0.09),
    Material.HAIR: (0.05, 0.028, 0.016),
    Material.STRAND: (0.03, 0.018, 0.012),
}
_LASH_OPACITY = 0.22  # a bare card stands for hairs with gaps between them


def colours(fit: Fit, rig: Rig) -> Array:
    """Linear, with opacity, for each vertex."""
    ours, at = template(), rig.template
    distance, nearest = KDTree(ours.skin.points).query(at, distance_upper_bound=0.03)
    nearest = nearest.clip(0, len(ours.skin.points) - 1)
    lips, lining = (ours.masks[n][nearest] * (distance < 0.03) for n in ("lips", "inside-mouth"))
    colour = mix(
        _SKIN, np.multiply(_SKIN, (1, 0.75, 0.75)), spot(at, (0.04, -0.035, 0.01), 0.02) / 2
    )
    brows = spot(at, (0.031, 0.0175, 0.022), (0.019, 0.004, 0.03))
    colour = mix(colour, _PLAIN[Material.HAIR], 0.8 * ramp(0.2, 0.7, brows))
    colour = mix(mix(colour, _LIPS, 0.9 * lips), _LINING, lining)
    for kind, plain in _PLAIN.items():
        colour[rig.kind == kind] = plain
    for ball in filter(None, fit.eyeballs):
        colour[ball.vertices] = eye_colours(fit.whole.points[ball.vertices] - ball.centre)
    opacity = np.where(rig.kind == Material.STRAND, _LASH_OPACITY, 1) * ~rig.film
    return np.column_stack([colour, opacity])


def eye_colours(from_centre: Array) -> Array:
    across = np.where(from_centre[:, 2] > 0, np.linalg.norm(from_centre[:, :2], axis=1), 1)
    iris = mix(_PUPIL, _IRIS, ramp(0.0018, 0.0026, across))
    return mix(iris, _WHITE, ramp(0.0054, 0.0064, across))
