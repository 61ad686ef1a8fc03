"""Every mapping on the same input: each has a combination of its own, and all hear one voice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

import mien
from mien.core.config import StageConfig
from mien.core.contract import checked_call
from mien.core.stand_in import Complaints
from mien.face.conflicts import CONFLICTS
from mien.face.units import INDEX, UNITS, Array

_GAVE_WAY = 0.05  # a unit held back by less is not worth showing

_OPPOSED = np.zeros((len(UNITS), len(UNITS)))
for _first, _second in CONFLICTS:
    _OPPOSED[INDEX[_first], INDEX[_second]] = _OPPOSED[INDEX[_second], INDEX[_first]] = 1


@dataclass
class Lane:
    mapping: mien.Mapping
    combination: mien.Combination
    complaints: Complaints
    frame: mien.Frame = field(default_factory=mien.Frame)
    conflicts: list[dict[str, str]] = field(default_factory=list)


class Lanes:
    """Stands in for one agent's mapping and combination. All lanes run, so any can be shown."""

    def __init__(
        self,
        mappings: Mapping[str, StageConfig],
        combination: StageConfig,
        leader: Callable[[], str],
    ) -> None:
        self._mappings, self._combination, self._leader = mappings, combination, leader
        self.by_name: dict[str, Lane] = {}

    @property
    def lead(self) -> Lane:
        return self.by_name[self._leader()]

    def make(self, context: mien.Context) -> None:
        for name, entry in self._mappings.items():
            combination: Any = self._combination.stage(self._combination.options, context)
            mapping: Any = entry.stage(entry.options, context)
            self.by_name[name] = lane = Lane(mapping, combination, Complaints(mapping))
            _watch_conflicts(lane)

    def stages(self) -> list[StageConfig]:
        own = {"lanes": self, "__module__": __name__}
        combination = type("Fan", (_Fan,), own | {"name": self._combination.stage.name})
        return [
            StageConfig(type("Switch", (_Switch,), own), mien.Options()),
            StageConfig(combination, mien.Options()),
        ]


class _Switch(mien.Mapping):
    name = "shown"
    lanes: ClassVar[Lanes]

    def express(self, affect: mien.Affect) -> mien.Expression:
        return _express(self.lanes.lead, affect)


class _Fan(mien.Combination):
    lanes: ClassVar[Lanes]

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.lanes.make(self.context)
        self._all = list(self.lanes.by_name.values())
        self.takes, self.lookahead = (
            self._all[0].combination.takes,
            self._all[0].combination.lookahead,
        )

    def open(self) -> None:
        for lane in self._all:
            lane.mapping.open()
            lane.combination.open()

    def close(self) -> None:
        for lane in self._all:
            lane.mapping.close()
            lane.combination.close()

    def move(self, event: mien.Event) -> None:
        for lane in self._all:
            lane.combination.move(event)

    def speak(self, utterance: mien.Utterance) -> None:
        for lane in self._all:
            lane.combination.speak(utterance)

    def hush(self, t: float) -> None:
        for lane in self._all:
            lane.combination.hush(t)

    def display(self, t: float, affect: mien.Affect) -> mien.Affect:
        self._shown = [lane.combination.display(t, affect) for lane in self._all]
        return self._shown[0]

    def combine(self, t: float, expression: mien.Expression) -> mien.Frame:
        for lane, affect in zip(self._all, self._shown, strict=True):
            lane.frame = lane.combination.combine(t, _express(lane, affect))
        return self.lanes.lead.frame


def _express(lane: Lane, affect: mien.Affect) -> mien.Expression:
    """A mapping under development may well raise, and must not end the studio."""
    try:
        expression: mien.Expression = checked_call(lane.mapping, "express", affect)
    except Exception as error:
        lane.complaints.raised(error)
        return mien.Expression(np.zeros((1, len(UNITS))))
    return expression


def _watch_conflicts(lane: Lane) -> None:
    """The built-in combinations' `merge` has both what each channel wants and what it gets."""
    combination: Any = lane.combination
    if (merge := getattr(combination, "merge", None)) is None:
        return

    def watched(t: float, wanted: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
        au, shares = merge(t, wanted)
        lane.conflicts = _conflicts(wanted, shares) if len(wanted) > 1 else []
        return au, shares

    combination.merge = watched


def _conflicts(wanted: dict[str, Array], shares: dict[str, Array]) -> list[dict[str, str]]:
    found = []
    for loser, share in shares.items():
        held_back = wanted[loser][0] - share
        unit = int(held_back.argmax())
        if held_back[unit] <= _GAVE_WAY:
            continue
        # `shares` is in order of priority, and a weaker channel can delay a stronger but not win.
        stronger = list(shares)[: list(shares).index(loser)]
        pulls = {name: (wanted[name] * (_OPPOSED[unit] + 0.01)).max() for name in stronger}
        if pulls:
            found.append(
                {"winner": max(pulls, key=pulls.__getitem__), "loser": loser, "unit": UNITS[unit]}
            )
    return found
