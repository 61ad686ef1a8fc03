"""Every mapping on the same input: each has a combination of its own, and all hear one voice."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

import mien
from mien.core.config.checked import StageConfig
from mien.core.runtime.guard import Guard
from mien.core.runtime.guarded_stages import GuardedCombination, GuardedMapping
from mien.core.stages.checks import cause_of, title

log = logging.getLogger(__name__)


class Lane:
    def __init__(
        self, mapping: StageConfig, combination: StageConfig, context: mien.Context
    ) -> None:
        self._entry, self._context = mapping, context
        self._own = combination.stage(combination.options, context)
        self.combination: mien.Combination = cast(mien.Combination, self._own)
        if not combination.is_built_in:
            self.combination = GuardedCombination(Guard(self._own, is_built_in=False))
        self._mapping: GuardedMapping | None = None
        self._refusal: str | None = None
        self.frame = mien.Frame()

    def open(self) -> None:
        self.combination.open()
        entry = self._entry
        # Its faults are shown on its own face, and not in the page's banner.
        context = replace(self._context, tell=lambda message: None)
        try:
            mapping = GuardedMapping(Guard(entry.stage(entry.options, context), entry.is_built_in))
            mapping.open()
        except Exception as error:  # this would refuse an agent, but the other lanes are of use
            self._refusal = cause_of(error, entry.stage)
            log.warning("%s failed: %s; the agent goes on", title(entry.stage), self._refusal)
        else:
            self._mapping = mapping

    def close(self) -> None:
        if self._mapping:
            self._mapping.close()
        self.combination.close()

    def express(self, affect: mien.Affect) -> mien.Expression:
        if self._mapping:
            return self._mapping.express(affect)
        return mien.Expression(np.zeros((1, len(mien.UNITS))))

    @property
    def failure(self) -> str | None:
        return self._mapping.guard.faults.first_cause if self._mapping else self._refusal

    @property
    def conflicts(self) -> list[dict[str, str]]:
        """One for each pair of channels, from a combination that tells of them."""
        found = {
            (winner, loser): {"winner": winner, "loser": loser, "unit": unit}
            for winner, _, loser, unit in reversed(getattr(self._own, "conflicts", []))
        }
        return list(found.values())


class Lanes:
    """One agent's mapping and combination. All lanes run, so that any can take the lead."""

    def __init__(
        self,
        mappings: Mapping[str, StageConfig],
        combination: StageConfig,
        chosen: Callable[[], str],
    ) -> None:
        self._mappings, self._combination, self._chosen = mappings, combination, chosen
        self.by_name: dict[str, Lane] = {}
        self._leader = chosen()

    @property
    def lead(self) -> Lane:
        return self.by_name[self._leader]

    def make(self, context: mien.Context) -> list[Lane]:
        for name, entry in self._mappings.items():
            self.by_name[name] = Lane(entry, self._combination, context)
        return list(self.by_name.values())

    def begin_frame(self) -> None:
        """The page may choose at any moment, and one frame must have one lead."""
        self._leader = self._chosen()

    def stages(self) -> list[StageConfig]:
        options = _WithLanes(lanes=self)
        return [StageConfig(stage, options, is_built_in=True) for stage in (_Lead, _AllLanes)]


class _WithLanes(mien.Options):
    lanes: Any


class _Lead(mien.Mapping):
    name = "lead"

    def express(self, affect: mien.Affect) -> mien.Expression:
        return cast(Lanes, self.options.lanes).lead.express(affect)


class _AllLanes(mien.Combination):
    name = "lanes"

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self._lanes: Lanes = self.options.lanes
        self._all = self._lanes.make(self.context)
        self._shown: dict[Lane, mien.Affect] = {}
        lead = self._lanes.lead.combination
        self.takes, self.lookahead = lead.takes, lead.lookahead

    def open(self) -> None:
        for lane in self._all:
            lane.open()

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
        self._lanes.begin_frame()
        self._shown = {lane: lane.combination.display(t, affect) for lane in self._all}
        return self._shown[self._lanes.lead]

    def combine(self, t: float, expression: mien.Expression) -> mien.Frame:
        """`expression` is the lead's."""
        lead = self._lanes.lead
        for lane, affect in self._shown.items():
            own = expression if lane is lead else lane.express(affect)
            lane.frame = lane.combination.combine(t, own)
        return lead.frame
