"""What a moving face holds: its units without jitter, speech or the person's resting face."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mien.face.repertoire import without_sides
from mien.face.units import UNITS, Array, stem

STEMS: tuple[str, ...] = tuple(sorted({stem(unit) for unit in UNITS}))
"""Every unit without its side."""

# All ours.
STEADY_IN = 0.3  # seconds; about a syllable and a blink
_RELAXES_IN = 2.0  # seconds in which the resting face follows a unit down
_MOST_REST = 0.3  # above the usual; more than this is an expression, however long it is held
_MOVED_BY_SPEECH = np.isin(STEMS, [f"AU{n}" for n in (16, 17, 18, 20, 22, 23, 24, 25, 26, 27, 43)])


@lru_cache(maxsize=128)  # a sender that leaves zeros out reports ever new sets
def to_stems(reported: tuple[str, ...]) -> tuple[tuple[str, ...], Array]:
    """A detector's units without sides, and the matrix that takes its levels to STEMS."""
    names, merge = without_sides(reported)
    return names, merge.dot(np.eye(len(STEMS))[places(names)])


def places(names: Sequence[str]) -> list[int]:
    return [STEMS.index(name) for name in names]


def _share_after(seconds: float, time_constant: float) -> float:
    return 1 - math.exp(-max(seconds, 0) / time_constant)


class RunningMean:
    def __init__(self, time_constant: float = STEADY_IN) -> None:
        self._time_constant, self._count, self._mean = time_constant, 0, np.zeros(1)

    def step(self, dt: float | None, values: Array) -> Array:
        """`dt` is None for the first of an unbroken run of samples."""
        self._count = 1 if dt is None else self._count + 1
        # A plain mean at first, or one odd sample at the start would linger.
        share = max(_share_after(dt or 0, self._time_constant), 1 / self._count)
        self._mean = self._mean + share * (values - self._mean)
        return self._mean


class SteadyFace:
    """Follows one person's face, and learns how its rest differs from the usual one."""

    def __init__(self, adapts_in: float) -> None:
        self._adapts_in, self._own_rest = adapts_in, np.zeros(len(STEMS))
        self._mean, self._dip = RunningMean(), RunningMean(2 * STEADY_IN)

    def step(self, dt: float | None, face: Array, usual_rest: Array) -> Array:
        """How far the units are held above their rest."""
        mean = self._mean.step(dt, face)
        dip = self._dip.step(dt, np.maximum(mean - face, 0))  # speech has dips, and an onset none
        risen = mean - usual_rest
        if dt and self._adapts_in:
            gap = np.minimum(risen, _MOST_REST) - self._own_rest
            up, down = _share_after(dt, self._adapts_in), _share_after(dt, _RELAXES_IN)
            self._own_rest += gap * np.where(gap > 0, up, down)
        # A mouth that opens and closes counts only for what it keeps between the syllables.
        return np.asarray(risen - self._own_rest - 4 * dip * _MOVED_BY_SPEECH)
