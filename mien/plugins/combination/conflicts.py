"""Settles conflicts between channels (Bui 2004, section 4.6)."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from mien.face.conflicts import CONFLICTS
from mien.face.units import INDEX, UNITS, Array, clip, find
from mien.plugins.combination.timeline import offset

LETTING_GO = 0.13  # seconds: the thesis' Dmin-, in which a unit can release wholly
RETURNING = 0.2  # Dmin+
AHEAD = np.linspace(0, LETTING_GO, 5)
"""The times from now at which a channel is looked at."""

# Ours: a unit begins to push its opponent aside at this level, and has done so at the next.
_TRACE, _FULL = 0.05, 0.22
_FAINT = 0.19  # two opposed units are never both above this
_STILL_ALLOWED = np.array([offset(1 - ahead / LETTING_GO) for ahead in AHEAD])[:, None]  # Ψ→


def _opposition(*, against_speech: bool) -> Array:
    """Row: a unit of the stronger channel. Column: a unit that must give way to it."""
    matrix = np.zeros((len(UNITS), len(UNITS)))

    def mark(firsts: str, seconds: str, value: float) -> None:
        for names in product(firsts.split(), seconds.split()):
            for first, second in product(*map(find, names)):
                matrix[INDEX[first], INDEX[second]] = value

    for first, second in CONFLICTS:
        mark(first, second, 1)
        mark(second, first, 1)
    if against_speech:
        mark("AU17 AU20", "AU11 AU12", 0)  # a smile yields to rounding alone
        mark("AU24", "AU25 AU26 AU27 AU22 UpperLipShrug", 1)  # p, b and m shut an open mouth too
    return matrix


class Resolver:
    def __init__(self, priorities: list[str]) -> None:
        self._priorities = priorities
        usual, speech = (_opposition(against_speech=flag) for flag in (False, True))
        self._opposed = {name: speech if name == "speech" else usual for name in priorities}
        self._ceilings: dict[str, Array] = {}
        self._t = 0.0

    def resolve(self, t: float, channels: Mapping[str, Array]) -> dict[str, Array]:
        """From each channel's units now and at the times AHEAD, what each may show now."""
        dt, self._t = t - self._t, t
        if len(channels) < 2 and not self._ceilings:
            return {name: rows[0] for name, rows in channels.items()}
        names = [name for name in self._priorities if name in channels]
        shown: dict[str, Array] = {}
        ceilings: dict[str, Array] = {}
        claimed = np.zeros(len(UNITS))
        for name in names:
            before = self._ceilings.get(name, 1.0)
            # Ψ← is φ+ from the last conflict. What nobody foresaw is let go at a limited speed.
            returned = np.minimum((before + 1) * 2 ** min(dt / RETURNING, 1) - 1, 1)
            lowest = np.minimum(before, channels[name][0]) - 1.4 * dt / LETTING_GO if t else 0.0
            ceilings[name] = np.maximum(np.minimum(1 - claimed, returned), lowest)
            shown[name] = np.minimum(channels[name][0], ceilings[name])
            push = clip((channels[name] - _TRACE) / (_FULL - _TRACE)) * (
                1 - _STILL_ALLOWED[: len(channels[name])]
            )
            claimed = np.maximum(
                claimed, (push.max(axis=0)[:, None] * self._opposed[name]).max(axis=0)
            )
        for place, name in enumerate(names):
            # Until the weaker unit has gone, the stronger one waits.
            for weaker in names[place + 1 :]:
                waits = self._opposed[name].dot(shown[weaker] > _FAINT) * (shown[name] > _FAINT) > 0
                ceilings[name][waits] = shown[name][waits] = _FAINT
        self._ceilings = {name: ceiling for name, ceiling in ceilings.items() if ceiling.min() < 1}
        return shown
