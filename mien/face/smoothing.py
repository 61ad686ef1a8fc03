"""The 1€ filter of Casiez, Roussel and Vogel (2012): a low-pass that opens with speed."""

import math

import numpy as np

from mien.face.units import Array

# The settings are ours: a still face is filtered at 1.5 Hz, a blink at over 20.
_CUTOFF_AT_REST = 1.5  # Hz
_CUTOFF_PER_SPEED = 8.0  # Hz for each full swing, or radian, a second
_SPEED_CUTOFF = 3.0  # Hz


class OneEuro:
    """Filters one unbroken run of samples, from its first."""

    def __init__(self, t: float, values: Array) -> None:
        self._t, self._values, self._speed = t, values, np.zeros(len(values))

    def step(self, t: float, values: Array) -> Array:
        dt, self._t = t - self._t, t
        if dt > 0:
            change = values - self._values
            self._speed += _share(_SPEED_CUTOFF, dt) * (change / dt - self._speed)
            cutoff = _CUTOFF_AT_REST + _CUTOFF_PER_SPEED * np.abs(self._speed)
            self._values = self._values + _share(cutoff, dt) * change
        return self._values


def _share(cutoff: float | Array, dt: float) -> float | Array:
    return 1 / (1 + 1 / (2 * math.pi * cutoff * dt))
