"""A listener's nods and brows, cued by pauses and by low pitch (Ward and Tsukahara 2000)."""

import math
import random
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

import mien
from mien.base.validation import Checked, Level
from mien.formats.model_table import Face, read_model
from mien.speech.voice_activity import STEP, Moment

_PITCH_MEMORY = 50.0  # seconds of voice, as in the paper
_PITCHES_AT_A_TIME = 20  # the percentile is worked out anew after so many


class _Cue(Checked):
    lasting: NonNegativeFloat
    after_speech: NonNegativeFloat
    wait: NonNegativeFloat


class _LowPitch(_Cue):
    percentile: Annotated[float, Field(ge=0, le=100)]
    after_signal: NonNegativeFloat


class _Rate(Checked):
    chance: Level
    rest: tuple[NonNegativeFloat, NonNegativeFloat]
    longest: tuple[PositiveFloat, PositiveFloat]
    feeling: Level


class _Signal(Checked):
    weight: PositiveFloat = 1
    nod: Annotated[float, Field(ge=-1, le=1)] = 0
    times: Annotated[int, Field(ge=1, le=10)] = 1
    seconds: Annotated[float, Field(gt=0, le=10)]
    au: Face = Field(default_factory=dict)


_Signals = Annotated[list[_Signal], Field(min_length=1)]


class _Rules(Checked):
    low_pitch: _LowPitch
    pause: _Cue
    rate: _Rate
    neutral: _Signals
    pleased: _Signals
    concerned: _Signals


class Backchannels:
    def __init__(self, seed: int, rules: Path | None) -> None:
        self._rules = read_model(rules or Path(__file__).with_name("listening.toml"), _Rules)
        self._random = random.Random(f"backchannels {seed}")
        self._pitches = deque[float](maxlen=round(_PITCH_MEMORY / STEP))
        self._low = self._speech = self._silence = self._low_pitch = 0.0
        self._rested_at, self._voiced = 0.0, 0
        self._cued_at = self._overdue_at = math.inf

    @property
    def due_at(self) -> float:
        return min(self._cued_at, self._overdue_at)

    def begin(self, t: float) -> None:
        """A turn of the user's."""
        self._speech, self._cued_at = 0.0, math.inf
        self._overdue_at = t + self._random.uniform(*self._rules.rate.longest)

    def hear(self, t: float, moment: Moment) -> None:
        low_pitch, pause = self._rules.low_pitch, self._rules.pause
        self._speech += STEP * moment.is_speech
        self._silence = 0.0 if moment.is_speech else self._silence + STEP
        if self._silence > pause.lasting:  # nobody nods at silence
            self._overdue_at = max(self._overdue_at, t + self._rules.rate.rest[0])
        if moment.pitch:
            self._pitches.append(moment.pitch)
            self._voiced += 1
            if self._voiced % _PITCHES_AT_A_TIME == 0:
                self._low_pitch = float(np.percentile(self._pitches, low_pitch.percentile))
        is_low = 0 < moment.pitch < self._low_pitch
        self._low = self._low + STEP if is_low else 0.0
        for cue, lasted in ((low_pitch, self._low), (pause, self._silence)):
            if lasted - STEP < cue.lasting <= lasted and self._speech >= cue.after_speech:
                self._take_cue(t, cue.wait)

    def signal(self, t: float, pleasure: float) -> Iterator[mien.events.Movement]:
        """The one that is due."""
        rules = self._rules
        choices = rules.neutral
        if abs(pleasure) >= rules.rate.feeling:
            choices = rules.pleased if pleasure > 0 else rules.concerned
        [signal] = self._random.choices(choices, [choice.weight for choice in choices])
        size, seconds = self._random.uniform(0.8, 1.25), signal.seconds
        seconds *= self._random.uniform(0.9, 1.15)
        rest = max(self._random.uniform(*rules.rate.rest), rules.low_pitch.after_signal)
        self._rested_at, self._cued_at = t + seconds * signal.times + rest, math.inf
        self._overdue_at = max(t + self._random.uniform(*rules.rate.longest), self._rested_at)
        for number in range(signal.times if signal.nod else 0):
            head = mien.events.HeadAngles(pitch=-signal.nod * size * 0.6**number)
            yield _movement(t + number * seconds, seconds, channel="head", head=head)
        if signal.au:
            yield _movement(t, seconds * signal.times + 0.2, au=signal.au)

    def _take_cue(self, t: float, wait: float) -> None:
        if t >= self._rested_at and self._random.random() < self._rules.rate.chance:
            self._cued_at = min(self._cued_at, t + wait)


def _movement(t: float, seconds: float, **what: object) -> mien.events.Movement:
    timing = {"t": t, "duration": seconds, "onset": 0.4 * seconds, "offset": 0.55 * seconds}
    return mien.events.Movement.model_validate(timing | what)
