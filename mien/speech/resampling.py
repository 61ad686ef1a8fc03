"""Changes the sample rate of a sound, whole or as it comes in pieces.

PyAV's resampler holds threads until it is collected, and SciPy's cannot take pieces.
"""

from functools import lru_cache
from math import ceil, gcd

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]

_CROSSINGS = 12  # of the windowed sinc, on each side
_PASSED = 0.95  # the share of the lower rate's band that is kept
_MOST_PHASES = 1024
_BLOCK = 4096  # samples made at a time
_FEW_PHASES = 4


def _windows(samples: Samples, width: int) -> Samples:
    """A view with a row for each whole window. numpy's own takes ten times as long to make."""
    shape = (max(len(samples) - width + 1, 0), width)
    return np.ndarray(shape, samples.dtype, samples, strides=samples.strides * 2)


@lru_cache(maxsize=16)
def _filters(up: int, down: int) -> Samples:
    """A row of taps for each place between two samples."""
    cutoff, phases = _PASSED * min(up / down, 1), min(up, _MOST_PHASES)
    reach = ceil(_CROSSINGS / cutoff)
    away = np.arange(1 - reach, reach + 1) - np.arange(phases)[:, None] / phases
    taps = np.sinc(cutoff * away) * np.i0(8 * np.sqrt(1 - (away / reach) ** 2))
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), "f4")


class Resampler:
    """The result does not depend on how the sound is cut. It trails by under 2 ms."""

    def __init__(self, rate: int, new_rate: int) -> None:
        self._up, self._down = new_rate // gcd(rate, new_rate), rate // gcd(rate, new_rate)
        self._filters = _filters(self._up, self._down)
        self._reach = self._filters.shape[1] // 2
        self._held = np.zeros(self._reach - 1, "f4")
        self._dropped = self._made = 0

    def push(self, samples: Samples) -> Samples:
        if self._up == self._down:
            return samples
        held, width = np.concatenate([self._held, samples], dtype="f4"), 2 * self._reach
        whole_windows = self._dropped + len(held) - width + 1
        end = max(-(-whole_windows * self._up // self._down), self._made)
        made = np.empty(end - self._made, "f4")
        fill = self._fill_by_phase if self._up <= _FEW_PHASES else self._fill
        fill(made, _windows(held, width))
        needed_from = end * self._down // self._up
        self._held = held[needed_from - self._dropped :].copy()
        self._dropped, self._made = needed_from, end
        return made

    def _fill(self, made: Samples, held: Samples) -> None:
        for first in range(0, len(made), _BLOCK):
            numbers = self._made + np.arange(first, min(first + _BLOCK, len(made)), dtype="i8")
            starts, phases = np.divmod(numbers * self._down, self._up)
            taps = self._filters[phases * len(self._filters) // self._up]
            made[first : first + _BLOCK] = np.einsum("ij,ij->i", held[starts - self._dropped], taps)

    def _fill_by_phase(self, made: Samples, held: Samples) -> None:
        """The same without copying windows and taps, as from 24 or 48 kHz to 16."""
        for first in range(self._up):
            start, phase = divmod((self._made + first) * self._down, self._up)
            these = made[first :: self._up]
            rows = held[start - self._dropped :: self._down][: len(these)]
            these[:] = np.einsum("ij,j->i", rows, self._filters[phase])

    def finish(self) -> Samples:
        """The rest, after the last piece."""
        return self.push(np.zeros(self._reach * (self._up != self._down), "f4"))


def resampled(samples: Samples, rate: int, new_rate: int) -> Samples:
    if rate == new_rate:
        return samples
    resampler = Resampler(rate, new_rate)
    return np.concatenate([resampler.push(samples), resampler.finish()])
