"""Settles conflicts between channels (Bui 2004, section 4.6)."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import product

from mien.face.conflicts import CONFLICTS
from mien.face.units import find
from mien.plugins.combination.demand import ChannelDemand, Units
from mien.plugins.combination.timeline import offset

LETTING_GO = 0.13  # seconds: the thesis' Dmin-, in which a unit can release wholly
RETURNING = 0.2  # Dmin+

# Ours: a unit begins to push its opponent aside at this level, and has done so at the next.
_TRACE, _FULL = 0.05, 0.22
_FAINT = 0.19  # two opposed units are never both above this
# Ψ→: how far a unit must have let go by now, for an opponent that comes so many seconds ahead.
_AHEAD = [(share * LETTING_GO, 1 - offset(1 - share)) for share in (0.25, 0.5, 0.75)]

Conflict = tuple[str, str, str, str]
"""The stronger channel and its unit, and the weaker channel and its."""


def _opponents(*, in_speech: bool) -> dict[str, set[str]]:
    """For a unit, those of a weaker channel that must give way to it."""

    def pairs(stronger: str, weaker: str) -> set[tuple[str, str]]:
        names = product(stronger.split(), weaker.split())
        return {pair for first, second in names for pair in product(find(first), find(second))}

    opposed = {*CONFLICTS, *((second, first) for first, second in CONFLICTS)}
    if in_speech:
        opposed -= pairs("AU17 AU20", "AU11 AU12")  # a smile yields to rounding alone
        opposed |= pairs("AU24", "AU25 AU26 AU27 AU22 UpperLipShrug")  # p, b and m shut the mouth
    return {
        unit: {weaker for stronger, weaker in opposed if stronger == unit} for unit, _ in opposed
    }


_USUAL, _IN_SPEECH = _opponents(in_speech=False), _opponents(in_speech=True)


@lru_cache(maxsize=512)  # which units move changes far more seldom than their levels
def _opposed(
    in_speech: bool, units: frozenset[str], *weaker: tuple[str, tuple[str, ...]]
) -> list[tuple[str, list[tuple[str, str]]]]:
    """Each unit that has opponents among the weaker channels' units, with those."""
    opponents = _IN_SPEECH if in_speech else _USUAL
    found = {
        unit: [(name, o) for name, wanted in weaker for o in sorted(opponents[unit] & {*wanted})]
        for unit in sorted(opponents.keys() & units)
    }
    return [(unit, opposed) for unit, opposed in found.items() if opposed]


def _push(demand: ChannelDemand, unit: str, t: float) -> float:
    """How far a unit keeps its opponents down, 0 to 1."""
    push = (demand.now.get(unit, 0.0) - _TRACE) / (_FULL - _TRACE)
    if push >= 1:
        return 1.0
    for ahead, let_go in _AHEAD:
        if push >= let_go:
            break
        coming = (demand.level(unit, t + ahead) - _TRACE) / (_FULL - _TRACE)
        if coming >= 1:
            return let_go
        if coming * let_go > push:
            push = coming * let_go
    return push


class Resolver:
    def __init__(self, priorities: list[str]) -> None:
        self._priorities = priorities
        self._ceilings: dict[str, Units] = {}
        self._t = 0.0
        self.conflicts: list[Conflict] = []
        """Those in which a unit is pushed aside at present."""

    def resolve(self, t: float, demands: Mapping[str, ChannelDemand]) -> dict[str, Units]:
        """What each channel may show now."""
        dt, self._t = t - self._t, t
        self.conflicts = []
        if len(demands) < 2 and not self._ceilings:
            return {name: demand.now for name, demand in demands.items()}
        names = [name for name in self._priorities if name in demands]
        shown = {name: demands[name].now for name in names}
        claims = self._claims(t, names, demands)
        if not (claims or self._ceilings):
            return shown
        # Ψ← is φ+ from the last conflict. What nobody foresaw is let go at a limited speed.
        growth, fall = 2 ** min(dt / RETURNING, 1), 1.4 * dt / LETTING_GO if t else 1.0
        earlier, self._ceilings = self._ceilings, {}
        for name in shown.keys() & {*claims, *earlier}:
            claimed, before, wanted = claims.get(name, {}), earlier.get(name, {}), shown[name]
            shown[name], ceilings = (held := wanted.copy()), {}
            for unit in before | claimed:
                was, level = before.get(unit, 1.0), wanted.get(unit, 0.0)
                # Spelt out, since calling min and max is a third of the time here.
                room, grown = 1 - claimed.get(unit, 0.0), (was + 1) * growth - 1
                fallen = (was if was < level else level) - fall
                ceiling = room if room < grown else grown
                ceiling = fallen if fallen > ceiling else ceiling
                if ceiling < 1:
                    ceilings[unit] = ceiling
                    if level > ceiling:
                        held[unit] = ceiling
            if ceilings:
                self._ceilings[name] = ceilings
        for name, unit, weaker, opponent in self.conflicts:
            # Until the weaker unit has gone, the stronger one waits.
            if shown[weaker][opponent] > _FAINT and shown[name].get(unit, 0.0) > _FAINT:
                shown[name] = shown[name] | {unit: _FAINT}
                self._ceilings.setdefault(name, {})[unit] = _FAINT
        return shown

    def _claims(
        self, t: float, names: list[str], demands: Mapping[str, ChannelDemand]
    ) -> dict[str, Units]:
        """For each channel: how far stronger ones keep each of its units down."""
        claims: dict[str, Units] = {}
        wanted = [(name, tuple(demands[name].now)) for name in names[1:] if demands[name].now]
        for name in names:
            if wanted and wanted[0][0] == name:
                del wanted[0]
            if not wanted:
                break
            demand = demands[name]
            for unit, opposed in _opposed(name == "speech", frozenset(demand.units), *wanted):
                if (push := _push(demand, unit, t)) > 0:
                    for weaker, opponent in opposed:
                        claimed = claims.setdefault(weaker, {})
                        if push > claimed.get(opponent, 0.0):
                            claimed[opponent] = push
                        self.conflicts.append((name, unit, weaker, opponent))
        return claims
