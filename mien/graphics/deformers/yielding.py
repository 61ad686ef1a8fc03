"""How much of a mapping's own output, its vectors or muscles, is left after the combination."""

import numpy as np

from mien.core.messages.frames import Frame
from mien.face import units
from mien.face.units import Array, Levels

_WHOLE_FACE = 0.002  # a part that none of the mapping's units moves yields as the whole face does


def remaining(face: Frame, influence: Array) -> tuple[Array, Levels]:
    """A factor for each part of the output, and the frame's units that the output then stands for.

    `influence` is how far each unit moves each part, about 0 to 1: (part, unit). The factors are 1
    when nothing has interfered. The frame's other units are speech, signals and movements.
    """
    shown = face.au if face.channels is None else face.channels.get("emotion", {})
    allowed = units.to_array(shown)
    asked = allowed if face.mapped is None else units.to_array(face.mapped)
    # A channel's gain raises all units alike, where a movement raises a few.
    raised = np.sort(allowed[asked > 0] / asked[asked > 0])
    gain = max(raised[(len(raised) - 1) // 2], 1) if len(raised) else 1
    covered = np.minimum(allowed, gain * asked)
    weights = influence + _WHOLE_FACE
    factors = (weights @ covered + 1e-12) / (weights @ asked + 1e-12)
    return factors, Levels.of(units.UNITS, covered.tolist())
