"""Eyeballs, lashes and brows."""

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

from mien.face.units import Array
from mien.graphics.head import geometry
from mien.graphics.head.geometry import ramp
from mien.graphics.head.looks import pigment
from mien.graphics.head.model import Material
from mien.graphics.head.parts import MORPHS, REST, TEMPLATE, Figure, Part, Preset
from mien.graphics.head.skin import Surface

_EYEBALL_RADIUS = 0.0143
_LASH_ROWS = 5  # of MakeHuman's lash helpers, from the lid to the tips

# The brow's middle line, from its inner end to its tail.
_BROW_X = (0.0115, 0.053)
_BROW_Y = {0: 0.0148, 0.3: 0.0172, 0.62: 0.0188, 0.8: 0.0178, 1: 0.0138}
_BROW_LEAN = {0: 1.05, 0.15: 0.45, 0.6: 0.05, 1: -0.5}  # of its hairs, in radians from level


def eyeball(figure: Figure, preset: Preset, side: str) -> Part:
    ball, triangles = geometry.sphere(*((30, 49) if preset.is_fine else (15, 23)), reach=2.3)
    centre = figure.centre(f"joint-{side}-eye")[TEMPLATE]
    points = figure.carried_by(f"helper-{side}-eye", centre + ball * _EYEBALL_RADIUS)
    # Modelling turns the ball as well as shaping it, which would leave the eyes staring apart.
    middle = figure.carried_by(f"helper-{side}-eye", centre[None])[0, REST]
    x, _, z = points[0, REST] - middle
    points[:, REST] = middle + (points[:, REST] - middle) @ geometry.rotation(np.arctan2(x, z), 0)
    points[:, MORPHS] = 0  # the eyes are turned, not morphed
    return Part(Material.EYE, points, triangles, pigment("eyes"), ball)


def lashes(figure: Figure, preset: Preset, side: str, random: np.random.Generator) -> list[Part]:
    parts = []
    for lid, count, length, width, opacity in (
        ("2", 110, 3.4, 0.09, 0.9),
        ("1", 36, 2.0, 0.05, 0.45),
    ):
        sheet = _lash_sheet(figure, side, lid)
        root = np.linspace(0.6, len(sheet) - 1.3, count) + random.normal(0, 0.04, count)
        drift = random.normal(0, 0.12, count) + 1.3 * root / len(sheet)  # they sweep outward
        reach = length * preset.trait("lash_length") * random.uniform(0.65, 1, count)
        reach *= 0.4 + 0.6 * ramp(0, len(sheet) * 0.7, root)  # short by the nose
        along = np.array([0, 0.5, 1])[:, None]
        half_width = width * np.array([1, 0.6, 0.05])[:, None] * (-1, 1)
        column = root[:, None, None] + drift[:, None, None] * along**2 + half_width
        row = np.broadcast_to(reach[:, None, None] * along, column.shape)
        points = _on_sheet(sheet, column.ravel(), row.ravel())
        outward = points[:, REST] - points[np.arange(len(points)) ^ 1, REST]
        detail = np.column_stack(
            [
                np.full(len(points), opacity),
                np.tile((-1, 1), len(points) // 2),
                np.linalg.norm(outward, axis=1) / 2,
            ]
        )
        colour = pigment("hair", 0.06) + pigment("white", 0.004)
        parts.append(
            Part(
                Material.STRAND,
                points,
                geometry.grid(3, 2, count),
                colour,
                detail,
                geometry.unit(outward),
            )
        )
    return parts


def lash_line(figure: Figure, bare: Surface) -> Array:
    """How far the lashes' roots darken each vertex of the skin."""
    shade = np.zeros(len(bare.points))
    for side in "lr":
        for lid, darkness in (("2", 0.97), ("1", 0.4)):
            sheet = _lash_sheet(figure, side, lid)
            roots = _on_sheet(sheet, np.linspace(0.3, len(sheet) - 1, 100), np.full(100, 0.3))
            distance, _ = KDTree(roots[:, TEMPLATE]).query(bare.points[:, TEMPLATE])
            shade = np.maximum(shade, darkness * ramp(0.0019, 0.0007, distance))
    return shade


def _lash_sheet(figure: Figure, side: str, lid: str) -> Array:
    """A lash helper's points in rows and columns: from the nose outward, and from root to tip."""
    points, quads = figure.group(f"helper-{side}-eyelashes-{lid}")
    edges = np.stack([quads, np.roll(quads, -1, axis=1)], axis=-1).reshape(-1, 2)
    links = geometry.incidence(edges, len(points))
    steps = shortest_path((links @ links.T).toarray() > 0, unweighted=True).astype(int)
    corners = np.flatnonzero(np.bincount(quads.ravel()) == 1)
    inner = corners[np.argsort(abs(points[corners, TEMPLATE, 0]))[:2]]
    from_eye = points[inner, TEMPLATE] - figure.centre(f"joint-{side}-eye")[TEMPLATE]
    root, tip = inner[np.argsort(np.linalg.norm(from_eye, axis=1))]
    row = (steps[root] - steps[tip] + _LASH_ROWS - 1) // 2
    sheet = np.zeros((len(points) // _LASH_ROWS, _LASH_ROWS, *points.shape[1:]))
    sheet[steps[root] - row, row] = points
    return sheet


def _on_sheet(sheet: Array, column: Array, row: Array) -> Array:
    def tent(place: Array, count: int) -> Array:
        away: Array = abs(place.clip(0, count - 1)[:, None] - np.arange(count))
        return (1 - away).clip(0)

    weights = tent(column, len(sheet))[:, :, None] * tent(row, _LASH_ROWS)[:, None]
    return np.asarray(np.tensordot(weights, sheet, axes=2))


def brows(bare: Surface, preset: Preset, random: np.random.Generator) -> Part:
    count = 520
    along, across = random.random(count) * 0.96, random.uniform(-1, 1, count)
    root = np.column_stack(
        [np.interp(along, (0, 1), _BROW_X), _brow_y(along) + across * _brow_width(along, preset)]
    )
    lean = np.interp(along, list(_BROW_LEAN), list(_BROW_LEAN.values()))
    lean += random.normal(0, 0.09, count) - 0.22 * across
    ahead = np.column_stack([np.cos(lean), np.sin(lean)])
    aside = ahead[:, ::-1] * (0.00019, -0.00019)
    left = np.stack([root - aside, root + aside, root + ahead * 0.0046], axis=1).reshape(-1, 2)
    points = _on_forehead(bare, np.concatenate([left, left * (-1, 1)]))
    points[:, REST, 2] += 0.0009
    opacity = np.tile(np.repeat(0.16 + 0.24 * ramp(0, 0.3, along), 3), 2)
    edge = np.tile((-1, 1, 0), 2 * count)
    detail = np.column_stack([opacity, edge, np.full(len(points), 0.00019)])
    outward = np.repeat(points[1::3, REST] - points[::3, REST], 3, axis=0) * edge[:, None]
    triangles = np.arange(len(points)).reshape(-1, 3)
    colour = pigment("hair", 0.6)
    return Part(Material.STRAND, points, triangles, colour, detail, geometry.unit(outward))


def brow_shadow(bare: Surface, preset: Preset) -> Array:
    """How far the brows darken each vertex of the skin."""
    x, y, z = bare.points[:, TEMPLATE].T
    along = (abs(x) - 0.002 - _BROW_X[0]) / (_BROW_X[1] - _BROW_X[0])
    within = ramp(1.5, 0.3, abs(y - _brow_y(along)) / _brow_width(along.clip(0, 1), preset))
    return np.where(z > -0.01, 0.3 * within * ramp(-0.08, 0.15, along) * ramp(1.05, 0.8, along), 0)


def _brow_y(along: Array) -> Array:
    return np.asarray(np.interp(along, list(_BROW_Y), list(_BROW_Y.values())))


def _brow_width(along: Array, preset: Preset) -> Array:
    return np.asarray(preset.trait("brow_width") * (1 - 0.75 * along**2.5))


def _on_forehead(bare: Surface, places: Array) -> Array:
    """The skin's points that are seen from the front at these x and y."""
    at = bare.points[:, TEMPLATE]
    is_near = (at[:, 1] > 0.005) & (at[:, 1] < 0.04) & (at[:, 2] > -0.025)
    triangles = bare.triangles[is_near[bare.triangles].all(axis=1)]
    corners = np.concatenate([at[triangles, :2], np.ones((len(triangles), 3, 1))], axis=2)
    wanted = np.column_stack([places, np.ones(len(places))])
    shares = np.einsum("pi,tic->ptc", wanted, np.linalg.pinv(corners))
    depth = np.einsum("ptc,tc->pt", shares, at[triangles, 2])
    # The frontmost triangle that holds the place, or else the one that comes nearest to it.
    chosen = (depth + 10 * shares.min(axis=2).clip(None, 0)).argmax(axis=1)
    weights = shares[np.arange(len(places)), chosen]
    return np.asarray(np.einsum("pc,pclx->plx", weights, bare.points[triangles[chosen]]))
