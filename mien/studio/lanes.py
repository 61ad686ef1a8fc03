"""Every mapping on the same input: each has a combination of its own, and all hear one voice."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, cast

import numpy as np

import mien
from mien.core.config.checked import StageConfig
from mien.core.stages.checks import cause_of, checked_call, title
from mien.face.units import UNITS

log = logging.getLogger(__name__)


@dataclass
class Lane:
    entry: StageConfig
    combination: mien.Combination
    mapping: Any = None
    """None until it is open, and if it cannot be opened."""
    failure: str | None = None
    """The first thing that the mapping raised."""
    frame: mien.Frame = field(default_factory=mien.Frame)

    def open(self, context: mien.Context) -> None:
        self.combination.open()
        try:
            mapping = self.entry.stage(self.entry.options, context)
            mapping.open()
        except Exception as error:  # the other mappings are still of use
            self._fail(error)
        else:
            self.mapping = mapping

    def close(self) -> None:
        if self.mapping:
            self.mapping.close()
        self.combination.close()

    def express(self, affect: mien.Affect) -> mien.Expression:
        """A mapping under development may well raise, and must not end the studio."""
        if self.mapping:
            try:
                return cast(mien.Expression, checked_call(self.mapping, "express", affect))
            except Exception as error:
                self._fail(error)
        return mien.Expression(np.zeros((1, len(UNITS))))

    def _fail(self, error: Exception) -> None:
        if self.failure is None:
            stage = self.entry.stage
            self.failure = cause_of(error, stage)
            log.warning("%s failed: %s; the agent goes on", title(stage), self.failure)

    @property
    def conflicts(self) -> list[dict[str, str]]:
        """One for each pair of channels, from a combination that tells of them."""
        found = {
            (winner, loser): {"winner": winner, "loser": loser, "unit": unit}
            for winner, _, loser, unit in reversed(getattr(self.combination, "conflicts", []))
        }
        return list(found.values())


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
            self.by_name[name] = Lane(entry, combination)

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
        return self.lanes.lead.express(affect)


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
            lane.open(self.context)

    def close(self) -> None:
        for lane in self._all:
            lane.close()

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
            lane.frame = lane.combination.combine(t, lane.express(affect))
        return self.lanes.lead.frame
