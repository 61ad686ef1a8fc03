"""The muscle-based face of Bui (2004), chapter 2.

The thesis': Waters' vector muscles and sphincters, summed in steps; regions; lips on a B-spline
surface; Orbicularis Oris as rotation, ellipse and extrusion; sliding lids; a turning jaw; parabolic
wrinkles.

Ours: the radial fall-off has its missing π/2, and the angular one reaches zero at the zone's edge.
Regions have soft borders, and the nose is one. The B-spline surface carries the moves of the mesh's
own lips, which push each other and shut for p, b and m. Orbicularis Oris also moves the skin around
them, and is added after the steps. A squeeze raises the lower lid, since the thesis' rule would
shut the eyes in every full smile. Wrinkles fade at both ends, and become one bulge on a coarse
mesh. Gums and tongue turn with the jaw; brows, lashes and the hairline follow the skin.
"""

from collections.abc import Mapping

import numpy as np

from mien.core.messages.frames import Frame
from mien.face import arkit, units
from mien.graphics.deformers.interface import Guide, Mesh
from mien.graphics.deformers.muscles import table
from mien.graphics.deformers.muscles.anatomy import Anatomy
from mien.graphics.deformers.muscles.jaw import Jaw
from mien.graphics.deformers.muscles.lids import Lids
from mien.graphics.deformers.muscles.lips import Contact
from mien.graphics.deformers.muscles.skin import Skin
from mien.graphics.head.model import Floats


class Muscles:
    """The guides, and the contractions, are named `m1L` to `m19` after Table 2.1."""

    def __init__(self, mesh: Mesh) -> None:
        anatomy = Anatomy(mesh)
        self._morphs = mesh.morphs
        self._skin, self._jaw, self._contact = Skin(anatomy), Jaw(anatomy), Contact(anatomy)
        self._lids = {side: Lids(anatomy, sign) for side, sign in table.SIDES.items()}
        self.guides = [_guide(anatomy, name, side) for name, side in table.muscles().items()]

    def moves(self, face: Frame) -> Floats:
        moves = self.contract(table.contractions(face), face.gaze.get("pitch", 0.0))
        # No muscle of the thesis sticks the tongue out, puffs the cheeks or shifts the jaw.
        others = {unit: face.au[unit] for unit in face.au.keys() - table.unit_muscles()}
        weights = arkit.shape_weights(units.to_array(others))
        for index in np.flatnonzero(weights):
            moves += np.float32(weights[index]) * self._morphs[index]
        return moves

    def contract(self, contractions: Mapping[str, float], gaze_pitch: float = 0.0) -> Floats:
        """How far each vertex moves when muscles contract, each from 0 to 1."""
        levels = units.Levels(contractions)
        moves = self._skin.moves(levels)
        pitch = min(max(gaze_pitch, -arkit.EYE_RANGE), arkit.EYE_RANGE)
        for side, lids in self._lids.items():
            shut, wide, tight = (levels[name + side] for name in ("m17", "m16", "tighten"))
            shut -= levels["ajar" + side]
            lids.move(moves, shut=shut, wide=wide, tight=tight, pitch=pitch)
        if levels["m19"]:
            self._jaw.open(moves, levels["m19"])
        self._contact.settle(moves, levels["seal"])
        return moves

    def activity(self, face: Frame) -> Mapping[str, float]:
        levels = table.contractions(face)
        for side in table.SIDES:
            levels["m17" + side] = max(levels["m17" + side], levels["tighten" + side])
        return {name: levels[name] for name in table.muscles()}


def _guide(anatomy: Anatomy, name: str, side: int) -> Guide:
    muscle = table.entry(name)
    line = muscle.get("line") or [muscle["head"], muscle["tail"]]
    if muscle.get("single"):
        mirrored = [(-x, y, z) for x, y, z in reversed(line)]
        line = line + mirrored if line[-1][0] == 0 else mirrored + line
    return Guide(name, tuple(anatomy.vertex(place, side) for place in line))
