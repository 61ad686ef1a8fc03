"""A tracked face as a row of numbers that can be blended, and the easing that all channels use."""

import numpy as np

from mien.face.units import GAZE_ANGLES, HEAD_ANGLES, UNITS, Array

AU = slice(0, len(UNITS))
HEAD = slice(AU.stop, AU.stop + len(HEAD_ANGLES))
GAZE = slice(HEAD.stop, HEAD.stop + len(GAZE_ANGLES))
# How far a tracker is in charge of the lids, the head and the eyes, 0 to 1.
HAS_LIDS, HAS_HEAD, HAS_GAZE = range(GAZE.stop, GAZE.stop + 3)


def at_rest() -> Array:
    return np.zeros(HAS_GAZE + 1)


def ease(progress: float) -> float:
    """From 0 to 1 with no sudden start or stop."""
    if not 0 < progress < 1:
        return float(progress > 0)
    return progress * progress * (3 - 2 * progress)
