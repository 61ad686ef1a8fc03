"""The `anchors` deformer: 18 features with weighted regions (Broekens, Qu and Brinkman 2012).

The features, their vectors and their addition are the paper's; the rest is ours. Overlapping
regions are solved so that each anchor's vertex moves by its own vector. An action unit moves the
anchors as the head's blend shapes move those vertices.

The mesh departs from Table 1 where the limits in `anchors.toml` set in: the table's 13 mm inward
would cross the inner brows, so anger, disgust and fear are eased already at gain 1. The lids take
their depth from the eyeball, and the teeth move out of the lips' way.
"""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from mien.core.messages.frames import Frame
from mien.face import arkit, units
from mien.face.units import Array
from mien.graphics.deformers.anchors import regions
from mien.graphics.deformers.anchors.contact import Lid, Teeth
from mien.graphics.deformers.anchors.table import read_anchors
from mien.graphics.deformers.interface import Guide, Mesh
from mien.graphics.deformers.yielding import remaining
from mien.graphics.head.controls import MORPH, MORPH_NAMES, morph_weights
from mien.graphics.head.geometry import ramp
from mien.graphics.head.model import Floats

LIP_FOLLOWS_JAW = 0.75  # the paper's lower lip rides on the jaw, and its vector leaves that out

_TYPICAL_PULL = 0.01  # metres
_SIDES = ("Left", "Right")


def _morphs(*stems: str) -> list[int]:
    return [index for index, name in enumerate(MORPH_NAMES) if name.startswith(stems)]


# Moving 18 points cannot roll or round a lip, puff a cheek or move the tongue.
_LEFT_TO_MORPHS = _morphs(
    *("mouthPucker", "mouthFunnel", "mouthRoll", "mouthPress", "mouthClose"),
    *("cheekPuff", "tongueOut", "jawForward", "jawLeft", "jawRight"),
)
_BLINKS, _LOOKS = _morphs("eyeBlink"), _morphs("eyeLookUp", "eyeLookDown")
_PRESSES = _morphs("mouthPress")


class Anchors:
    def __init__(self, mesh: Mesh) -> None:
        anchors = read_anchors()
        self._names = names = [anchor.name for anchor in anchors]
        vertices = regions.anchor_vertices(mesh, anchors)
        self.guides = [Guide(n, (v,)) for n, v in zip(names, vertices.tolist(), strict=True)]
        self._morphs = mesh.morphs
        self._weights = [
            sparse.csr_array(np.where(abs(axis) > 1e-4, axis, 0).T, dtype="f4")
            for axis in regions.weights(mesh, anchors, vertices)
        ]

        def pair(stem: str) -> list[int]:
            return [names.index(stem + side) for side in _SIDES]

        self._upper_lips, self._lower_lips = pair("LipUpper"), pair("LipLower")
        self._upper_lids, self._lower_lids = pair("LidUpper"), pair("LidLower")
        self._corners, self._cheeks = pair("LipCorner"), pair("Cheek")
        self._jaw = names.index("Jaw")
        self._limits = np.array([anchor.limits for anchor in anchors])
        for inward, brow in enumerate(pair("BrowInner")):  # a narrow face leaves less room
            limit, room = self._limits[brow, inward, 0], 0.6 * abs(mesh.points[vertices[brow], 0])
            limit *= min(room / limit[1], 1)

        # What each morph does to each anchor. The lids' depth is left to their sliding.
        self._pulls = mesh.morphs[:, vertices].astype(float)
        self._pulls[:, self._upper_lids + self._lower_lids] *= (0, 1, 0)
        by_unit = np.tensordot(arkit.unit_shapes(), self._pulls[: len(arkit.SHAPES)], axes=1)
        self._influence = np.linalg.norm(by_unit, axis=2).T / _TYPICAL_PULL
        self._pulls[:, self._lower_lips] -= LIP_FOLLOWS_JAW * self._pulls[:, [self._jaw]]
        self._shut, self._looks = self._pulls[_BLINKS], self._pulls[_LOOKS]
        self._pulls[_LEFT_TO_MORPHS + _morphs("eyeBlink", "eyeLook", "smileSeal")] = 0

        self._lids = [Lid(mesh, vertices[lid]) for lid in self._upper_lids]
        self._teeth = Teeth(mesh)

    def moves(self, face: Frame) -> Floats:
        displacements, shapes = self._pose(face)
        by_axis = zip(self._weights, displacements.T.astype("f4"), strict=True)
        moves: Floats = np.column_stack([weights @ along for weights, along in by_axis])
        for lid in self._lids:
            lid.slide(moves)
        self._teeth.retreat(moves)
        for index in _LEFT_TO_MORPHS:
            if shapes[index] > 0:
                moves += np.float32(shapes[index]) * self._morphs[index]
        return moves

    def activity(self, face: Frame) -> Mapping[str, float]:
        lengths = np.linalg.norm(self._pose(face)[0], axis=1)
        return {
            name: min(length / (0.003 if name.startswith("Lid") else 0.01), 1)
            for name, length in zip(self._names, lengths.tolist(), strict=True)
        }

    def _pose(self, face: Frame) -> tuple[Array, Array]:
        """Each anchor's displacement, and the weights of the shapes beyond the vectors."""
        shapes = morph_weights(face.au, face.gaze.get("yaw", 0.0), face.gaze.get("pitch", 0.0))
        jaw_is_shut = ramp(0.25, 0.1, shapes[MORPH["jawOpen"]])
        moved = np.zeros((len(self._names), 3))
        if face.native and all(name in face.native for name in self._names):
            moved, emotion = self._vectors(face, np.array([face.native[n] for n in self._names]))
            covered = morph_weights(emotion, 0, 0)
            shapes -= covered
            shapes[_BLINKS] /= np.maximum(1 - covered[_BLINKS], 1e-6)
        moved = _limited(moved + np.tensordot(shapes, self._pulls, axes=1), self._limits)
        moved[self._lower_lips] += LIP_FOLLOWS_JAW * moved[self._jaw]
        self._push_cheeks(moved)
        moved += np.tensordot(shapes[_LOOKS], self._looks, axes=1)
        self._shut_lips(moved, units.clip(shapes[_PRESSES] / 0.45) * jaw_is_shut)
        self._shut_lids(moved, units.clip(shapes[_BLINKS]))
        return moved, shapes

    def _vectors(self, face: Frame, native: Array) -> tuple[Array, Mapping[str, float]]:
        """What the combination has left of the vectors, and the units that they stand for."""
        moved = native[:, [1, 2, 0]] * (1, -1, 1)  # the paper's are forward, left, down
        shares, covered = remaining(face, self._influence)
        return moved * shares[:, None], covered

    def _push_cheeks(self, moved: Array) -> None:
        """Beyond joy's own 9 mm a lip corner takes the cheek along, or the skin would fold."""
        for corner, cheek, outward in zip(self._corners, self._cheeks, (1, -1), strict=True):
            excess = max(outward * moved[corner, 0] - 0.009, 0)
            moved[cheek] += excess * np.array([0.8 * outward, 0, -0.8])

    def _shut_lips(self, moved: Array, pressed: Array) -> None:
        """Pressed lips meet wherever the rest has put them; the lower one goes most of the way."""
        gap = pressed[:, None] * (moved[self._upper_lips] - moved[self._lower_lips])
        moved[self._upper_lips] -= 0.4 * gap
        moved[self._lower_lips] += 0.6 * gap

    def _shut_lids(self, moved: Array, blinks: Array) -> None:
        for side, lids in enumerate(zip(self._upper_lids, self._lower_lids, strict=True)):
            for lid in lids:
                moved[lid] += blinks[side] * (self._shut[side, lid] - moved[lid])


def _limited(moved: Array, limits: Array) -> Array:
    """Unchanged up to where a limit begins, then approaching its end with no kink."""
    begins, ends = np.where(moved[..., None] < 0, limits[:, 0], limits[:, 1]).transpose(2, 0, 1)
    beyond, slack = np.maximum(abs(moved) - begins, 0), np.maximum(ends - begins, 1e-9)
    return np.asarray(moved - np.sign(moved) * (beyond - slack * np.tanh(beyond / slack)))
