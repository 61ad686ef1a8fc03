"""Finds where the lids and the lips part, and tells the upper ones from the lower."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mien.face.units import Array
from mien.graphics.head.geometry import Indices, ramp
from mien.lab.headfit import depth
from mien.lab.headfit.depth import Scan
from mien.lab.headfit.mesh import Mesh
from mien.lab.headfit.template import EYE_CENTRES, LIP_LINE, NOSE_TIP

STATIONS = np.array([0, 0.15, 0.32, 0.5, 0.68, 0.85, 1])
MIDDLE = 3


@dataclass(frozen=True)
class Opening:
    """Its two edges at each of STATIONS, from the face's right to its left."""

    upper: Array
    lower: Array

    @property
    def line(self) -> Array:
        return (self.upper + self.lower) / 2

    @classmethod
    def traced(
        cls, scan: Scan, columns: Indices, upper_rows: Indices, lower_rows: Indices
    ) -> "Opening":
        chosen = np.rint(STATIONS * (len(columns) - 1)).astype(int)
        filled = np.nan_to_num(scan.depth, nan=-1)
        # A rim falls away steeply, so its depth is taken a little to the side.
        z = ndimage.maximum_filter(filled, (3, 5))

        def edge(rows: Indices) -> Array:
            column, row = columns[chosen], rows[chosen]
            return np.column_stack([scan.axis(0)[column], scan.axis(1)[row], z[column, row]])

        upper, lower = edge(upper_rows), edge(lower_rows)
        upper[[0, -1]] = lower[[0, -1]] = (upper + lower)[[0, -1]] / 2
        return cls(upper, lower)


def eye(skin: Scan, eyeballs: Scan, side: int) -> Opening | None:
    """Where the eyeball shows, or else where the skin has a hole or a deep socket."""
    x, y = np.meshgrid(skin.axis(0) - EYE_CENTRES[side, 0], skin.axis(1), indexing="ij")
    near = (abs(x) < 0.028) & (abs(y) < 0.024)
    surface = np.nan_to_num(skin.depth, nan=-1)
    if np.isfinite(eyeballs.depth[near]).any():
        shows = eyeballs.depth > surface
    else:
        shows = surface < ndimage.grey_closing(surface, (1, 61)) - 0.012
    patches, count = ndimage.label(ndimage.binary_opening(shows & near, np.ones((2, 2))))
    if not count:
        return None
    patch = patches == 1 + np.bincount(patches.ravel())[1:].argmax()
    columns = np.flatnonzero(patch.any(axis=1))
    if len(columns) * skin.step[0] < 0.012:
        return None
    upper = patch.shape[1] - patch[columns, ::-1].argmax(axis=1)
    return Opening.traced(skin, columns, upper, patch[columns].argmax(axis=1) - 1)


def mouth(skin: Mesh, scan: Scan) -> Opening | None:
    """Lets heat flow through the skin from nose to chin: it jumps where the lips are not joined."""
    y, seen = skin.points[:, 1], scan.sees(skin.points)
    hot, cold = y > NOSE_TIP[1] - 0.006, y < LIP_LINE - 0.028
    heat = depth.front(skin, skin.spread(hot - 1.0 * cold, 1e3 * (seen & (hot | cold)))).values
    surface = np.nan_to_num(scan.depth, nan=-1)
    on_lips = (surface > ndimage.grey_closing(surface, (1, 61)) - 0.008) & np.isfinite(heat)
    on_lips &= abs(scan.axis(1) - LIP_LINE + 0.002) < 0.02
    jumps, upper, lower = np.zeros(len(heat)), *np.zeros((2, len(heat)), int)
    for column in np.flatnonzero(on_lips.sum(axis=1) > 8):
        rows = np.flatnonzero(on_lips[column])
        # Over a few pixels, since the mouth's lining may show between the lips.
        rises = heat[column, rows[3:]] - heat[column, rows[:-3]]
        at = rises.argmax()
        at += np.diff(heat[column, rows[at : at + 4]]).argmax()
        jumps[column], lower[column], upper[column] = rises.max(), rows[at], rows[at + 1]
    middle = np.argmin(abs(scan.axis(0)))
    jumps = ndimage.median_filter(jumps, 5)
    stretches, _ = ndimage.label(jumps > 0.22 * jumps[middle])
    columns = np.flatnonzero(stretches == stretches[middle])
    if jumps[middle] < 0.5 or not 0.032 < len(columns) * scan.step[0] < 0.09:
        return None
    edges = (ndimage.median_filter(rows[columns], 5) for rows in (upper, lower))
    return Opening.traced(scan, columns, *edges)


def sides(skin: Mesh, scan: Scan, lines: list[Array]) -> Array:
    """Near each opening's line: 1 on the upper lid or lip, -1 on the lower, and 0 far away.

    What is seen takes its side from its height. What is hidden takes it from its neighbours along
    the skin, so a lower lip that is tucked behind the upper one is still the lower.
    """
    x, y, _ = skin.points.T
    seen = scan.sees(skin.points)
    result = np.zeros(len(x))
    for line in lines:
        above = y - np.interp(x, line[:, 0], line[:, 1])
        inside = np.minimum(x - line[0, 0], line[-1, 0] - x)
        near = np.linalg.norm(skin.points - line[MIDDLE], axis=1) < 0.055
        patch, used = skin.only(near)
        sure = seen & (abs(above) > 0.0012) & (skin.points[:, 2] > line[:, 2].min() - 0.008)
        side = patch.spread(np.sign(above[used]), 1e3 * sure[used])
        reach = ramp(-0.002, 0.005, inside) * ramp(0.024, 0.014, abs(above))
        result[used] += np.tanh(3 * side) * reach[used]
    return result
