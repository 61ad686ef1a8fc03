"""Glances away from the user that go with the turn (Andrist, Mutlu and Gleicher 2013)."""

import math
import random
from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import Field, NonNegativeFloat

import mien
from mien.base.validation import Checked, Level
from mien.formats.model_table import read_model
from mien.plugins.combination.timeline import TURN, Timeline, Timing

_SACCADE, _HEAD_TURN, _LEANING = 0.1, 0.5, 0.8  # seconds
_SHORTEST = 0.3  # seconds of a glance

_Normal = tuple[NonNegativeFloat, NonNegativeFloat]
_Angle = Annotated[float, Field(ge=0, le=1)]


class _Glances(Checked):
    first: _Normal
    length: _Normal
    between: _Normal
    sideways: Level
    angle: _Angle
    head: Level
    tilt: _Angle


class _Speaking(Checked):
    back_after: _Normal
    back_before_end: NonNegativeFloat


class _Rules(Checked):
    listening: _Glances
    thinking: _Glances
    speaking: _Speaking


@cache
def _built_in_rules() -> _Rules:
    return read_model(Path(__file__).with_suffix(".toml"), _Rules)


class TurnGaze:
    def __init__(self, seed: int, rules: Path | None) -> None:
        self._rules = read_model(rules, _Rules) if rules else _built_in_rules()
        self._random = random.Random(f"turn gaze {seed}")
        self.eyes, self.head = Timeline(TURN), Timeline(TURN)
        self.end = 0.0
        """When the latest turn has shown. The glances that follow keep no run going."""
        self._state = "idle"
        self._glances: _Glances | None = None
        self._next = math.inf
        self._away_until = self._back_by = 0.0

    def take(self, event: mien.events.Turn) -> None:
        if event.state == self._state:
            return
        t, was_thinking = event.t, self._state == "thinking"
        self.plan(t)
        self._state, self._glances, tilt = event.state, None, 0.0
        if event.state in ("listening", "thinking"):
            self._glances = glances = getattr(self._rules, event.state)
            self._next = t + self._drawn(glances.first)
            tilt = glances.tilt * self._random.choice((-1, 1))
            self.end = t + 2
        back = t
        if event.state == "speaking" and was_thinking:
            back += self._drawn(self._rules.speaking.back_after)
            if self._back_by > t - self._rules.speaking.back_before_end:  # of this speech
                back = min(back, self._back_by)
        self._look_back(max(min(back, self._away_until), t))
        self.head.add(Timing(t, _LEANING, math.inf, 0), {"roll": tilt})

    def speak(self, utterance: mien.Utterance) -> None:
        if not utterance.more:
            self._back_by = utterance.t + utterance.duration - self._rules.speaking.back_before_end
            if self._state == "speaking" and self._away_until > max(self._back_by, utterance.t):
                self._look_back(max(self._back_by, utterance.t))

    def plan(self, t: float) -> None:
        """Add the glances that have begun by `t`."""
        while self._glances and self._next <= t:
            glances, start = self._glances, self._next
            length = max(self._drawn(glances.length), _SHORTEST)
            side = self._random.choice((-1, 1)) * glances.angle
            angles = {"yaw": side, "pitch": 0.0}
            if self._random.random() > glances.sideways:  # straight down would look like sleep
                angles = {"yaw": 0.7 * side, "pitch": self._random.choice((-0.6, 0.7)) * abs(side)}
            self.eyes.add(Timing.fitted(start, length, _SACCADE, _SACCADE), angles | {"away": 1})
            turn = {name: glances.head * angle for name, angle in angles.items()}
            self.head.add(Timing.fitted(start, length + _HEAD_TURN, _HEAD_TURN, _HEAD_TURN), turn)
            self._away_until = start + length
            self._next = start + length + self._drawn(glances.between)

    def _look_back(self, t: float) -> None:
        if self._away_until > t:
            ahead = {"yaw": 0.0, "pitch": 0.0}
            self.eyes.add(Timing(t, _SACCADE, t + _SACCADE, 0), ahead | {"away": 0})
            self.head.add(Timing(t, _HEAD_TURN, t + _HEAD_TURN, 0), ahead)
            self._away_until, self.end = t, max(self.end, t + _HEAD_TURN)

    def _drawn(self, normal: _Normal) -> float:
        """Within one and a half deviations of the mean."""
        mean, deviation = normal
        return max(mean + deviation * min(max(self._random.gauss(), -1.5), 1.5), 0)
