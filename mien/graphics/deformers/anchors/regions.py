"""How far each vertex follows each anchor."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from mien.face.units import Array
from mien.graphics.deformers.anchors.table import Anchor
from mien.graphics.deformers.interface import Mesh
from mien.graphics.head.controls import MORPH
from mien.graphics.head.geometry import Indices, incidence, ramp
from mien.graphics.head.model import Material

# In the template: the left eyeball's centre, and the half axes of the opening between its lids.
_EYE, _OPENING = (0.031, 0, 0), (0.012, 0.005)
_CORNER_REACH = (0.019, 0.036, 0.04)
_LASH_ROOTS = 0.0205  # a strand that comes this near to the eyeball's centre is a lash


def anchor_vertices(mesh: Mesh, anchors: list[Anchor]) -> Indices:
    skin = np.flatnonzero(mesh.material == Material.SKIN)
    at = mesh.template[skin]
    return skin[[np.linalg.norm(at - anchor.place, axis=1).argmin() for anchor in anchors]]


def lashes(mesh: Mesh) -> tuple[Indices, Indices]:
    """The lashes' vertices, and for each the root of its lash."""
    strands = mesh.triangles[mesh.material[mesh.triangles[:, 0]] == Material.STRAND]
    links = incidence(strands, len(mesh.points))
    _, strand = connected_components(links @ links.T)
    distance = np.linalg.norm(_from_eye(mesh.template), axis=1)
    nearest_first = np.argsort(distance)
    root = nearest_first[np.unique(strand[nearest_first], return_index=True)[1]][strand]
    found = np.flatnonzero((mesh.material == Material.STRAND) & (distance[root] < _LASH_ROOTS))
    return found, root[found]


def weights(mesh: Mesh, anchors: list[Anchor], vertices: Indices) -> Array:
    """By axis, anchor and vertex. At an anchor's vertex its own weight is 1 and the others' 0."""
    at = mesh.template.astype(float)
    lash, root = lashes(mesh)
    at[lash] = at[root]
    tissues = _tissues(mesh, at, dict(zip((a.name for a in anchors), vertices, strict=True)))
    regions = np.array([_falloff(at, a.centre, a.radius) * tissues[a.tissue] for a in anchors])
    for region, anchor in zip(regions, anchors, strict=True):
        if anchor.tissue == "upper lid":
            region *= at[:, 0] * anchor.place[0] > 0
    jaw = [anchor.name for anchor in anchors].index("Jaw")
    # A hinged jaw drops most at the front and retreats most at the bottom.
    opened = mesh.morphs[MORPH["jawOpen"]].T[[1, 1, 2]]
    in_mouth = np.isin(mesh.material, (Material.TOOTH, Material.FLESH))
    corners = [index for index, anchor in enumerate(anchors) if "Corner" in anchor.name]
    near_corners = [_let_go(at, regions[c], vertices[c], tissues["lower lip"]) for c in corners]
    solved = np.empty((3, *regions.shape))
    for axis, hinged in enumerate(opened):
        regions[jaw] = _share(hinged, vertices[jaw])
        carried = regions[jaw, in_mouth]
        regions[jaw] -= regions[jaw, vertices[corners]] @ np.array(near_corners)
        solved[axis] = np.linalg.pinv(regions[:, vertices]) @ regions
        solved[axis][:, in_mouth | (mesh.material == Material.EYE)] = 0
        solved[axis, jaw, in_mouth] = carried
    return solved


def _let_go(at: Array, region: Array, corner: int, lower_lip: Array) -> Array:
    """Where the jaw lets go of a lip corner: close to it below, or the mouth would open as a V."""
    above = (1 - lower_lip / max(lower_lip[corner], 1e-3)).clip(0)
    close = _falloff(at, at[corner], _CORNER_REACH)
    return np.asarray(close + above * (region / region[corner] - close))


def _falloff(at: Array, centre: Array, radius: ArrayLike) -> Array:
    squared = (np.divide(at - centre, radius) ** 2).sum(axis=1)
    return np.asarray((1 - squared).clip(0) ** 3)


def _tissues(mesh: Mesh, at: Array, vertex: dict[str, int]) -> dict[str, Array]:
    """Lips touch, and lids nearly: the mesh's open jaw and blink tell which is which."""
    dropped = _share(mesh.morphs[MORPH["jawOpen"], :, 1], vertex["LipLowerLeft"])
    upper_lip = min(dropped[vertex["LipUpperLeft"]], 0.5)
    lower_lip = ((dropped - upper_lip) / (1 - upper_lip)).clip(0, 1)
    upper_lid = sum(
        _share(mesh.morphs[MORPH["eyeBlink" + side], :, 1], vertex["LidUpper" + side]).clip(0)
        for side in ("Left", "Right")
    )
    x, y, _ = _from_eye(at).T
    oval = np.hypot(x / _OPENING[0], y / _OPENING[1]) + 1e-9
    beyond_lids = np.hypot(x, y) * (1 - 1 / oval)
    # The brows and the cheeks leave the lids' edges alone.
    room = 0.017 + 0.014 * ramp(0.004, -0.008, y)
    skin = ramp(0, 1, beyond_lids / room)
    return {
        "jaw": np.ones(len(at)),
        "skin": skin,
        "side": skin * ramp(0, 0.036, abs(at[:, 0])),
        "upper lip": 1 - lower_lip,
        "lower lip": lower_lip,
        "upper lid": np.asarray(upper_lid),
        "lower lid": ramp(0.001, -0.005, y),
    }


def _from_eye(at: Array) -> Array:
    return np.asarray(np.column_stack([abs(at[:, 0]), at[:, 1:]]) - _EYE)


def _share(moves: Array, vertex: int) -> Array:
    """A morph's movement down or back, as a share of that at one vertex."""
    return np.asarray(moves / min(moves[vertex], -1e-4))
