"""The emotion dynamics of Broekens, Qu and Brinkman (2012).

Ours: a new event starts from the emotion's current level. The mood averages what events raise, so
it fades when none come. The paper shows the mood with the jaw closed, so the jaw follows (level -
mood) / (1 - mood).
"""

import math
from dataclasses import dataclass, field

from pydantic import Field

import mien


@dataclass(slots=True)
class Episode:
    """One emotion from its latest event on: linear onset, hold, and linear decay to the mood."""

    mood_time: float
    start: float = 0.0
    first_level: float = 0.0
    first_mood: float = 0.0
    intensity: float = 0.0
    onset: float = 0.0
    hold: float = 0.0
    decay: float = 0.0
    end: float = field(init=False)
    _last_mood: float | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        self.end = self.start + self.onset + self.hold + self.decay

    def at(self, t: float) -> tuple[float, float]:
        """The emotion's level and the mood."""
        if t < self.end:
            return self._during(t - self.start)
        if self._last_mood is None:
            self._last_mood = self._during(math.inf)[1]
        mood = self._last_mood and self._last_mood * math.exp((self.end - t) / self.mood_time)
        return mood, mood

    def _during(self, elapsed: float) -> tuple[float, float]:
        mood = self.first_mood
        for length, begin, finish, mood_shows in (
            (self.onset, self.first_level, self.intensity, False),
            (self.hold, self.intensity, self.intensity, False),
            (self.decay, self.intensity, 0.0, True),
        ):
            if elapsed < length:
                progress = elapsed / length
                level = begin + (finish - begin) * progress
                mood = self._average(mood, begin, level, elapsed)
                return level + mood * progress * mood_shows, mood
            mood = self._average(mood, begin, finish, length)
            elapsed -= length
        return mood, mood

    def _average(self, mood: float, begin: float, finish: float, length: float) -> float:
        """The running average after a linear ramp, in closed form so that no frame rate enters."""
        if self.mood_time == 0 or length <= 1e-12 * self.mood_time:
            return mood
        spans = length / self.mood_time
        gained = -math.expm1(-spans)
        return mood + (begin - mood) * gained + (finish - begin) * (1 - gained / spans)


class Categorical(mien.Appraisal):
    """Named emotions that rise, hold and decay to a mood (Broekens et al. 2012)."""

    name = "categorical"
    takes = (mien.events.Emotion,)

    class Options(mien.Options):
        onset: float = Field(0.4, ge=0, description="Seconds to reach the intensity.")
        hold: float = Field(0.3, ge=0, description="Seconds to stay there.")
        decay: float = Field(0.3, ge=0, description="Seconds to fall to the mood.")
        mood_time: float = Field(
            60, ge=0, description="The mood's time constant in seconds; 0 for no mood."
        )

    options: Options

    def open(self) -> None:
        self._episodes = dict.fromkeys(mien.EMOTIONS, Episode(self.options.mood_time))
        self._state: object = None
        self._affect = mien.Affect.from_emotions({})

    def appraise(self, event: mien.events.Emotion) -> None:
        calms_all = event.name not in self._episodes
        for name in mien.EMOTIONS if calms_all else [event.name]:
            level, mood = self._episodes[name].at(event.t)
            self._episodes[name] = Episode(
                mood_time=self.options.mood_time,
                start=event.t,
                first_level=level,
                first_mood=0.0 if calms_all else mood,
                intensity=0.0 if calms_all else event.intensity,
                onset=self.options.onset if event.onset is None else event.onset,
                hold=self.options.hold if event.hold is None else event.hold,
                decay=self.options.decay if event.decay is None else event.decay,
            )
        self.busy_until = round(max(episode.end for episode in self._episodes.values()), 9)

    def affect(self, t: float) -> mien.Affect:
        state = [episode.at(t) for episode in self._episodes.values()]
        if state != self._state:
            levels, moods = zip(*state, strict=True)
            self._state, self._affect = state, mien.Affect.from_emotions(levels, mood=moods)
        return self._affect
