"""What both combinations merge: the channels, each on its own (Bui 2004, section 4.2)."""

import math
from abc import abstractmethod
from collections import defaultdict
from typing import Any

import numpy as np
from pydantic import Field, NonNegativeFloat

import mien
from mien.face.conflicts import CONFLICTS
from mien.face.tints import tints
from mien.face.units import GAZE_ANGLES, HEAD_ANGLES, INDEX, UNITS, Array, Levels
from mien.plugins.combination import pose
from mien.plugins.combination.attention import Attention
from mien.plugins.combination.conflicts import AHEAD
from mien.plugins.combination.display import Display, EmotionName, Rule
from mien.plugins.combination.idle import Blinks
from mien.plugins.combination.signals import Signals
from mien.plugins.combination.timeline import Timeline, Timing
from mien.plugins.combination.tracked import Tracked
from mien.speech.visemes import Mouth, viseme_names

Channel = mien.events.Channel
MOVED_CHANNELS = ("manipulator", "speech", "signal", "emotion", "gaze", "head")

_LIDS = [INDEX["AU45L"], INDEX["AU45R"]]
_FROWN = [INDEX[unit] for unit in ("AU04L", "AU04R", "AU09L", "AU09R")]
_RELEASE = 0.25  # seconds


class ChannelSources(mien.Combination):
    lookahead = 0.4

    class Options(mien.Options):
        idle: bool = Field(True, description="Blinks, small gaze shifts and head sway.")
        signals: bool = Field(True, description="Brows, nods, blinks and glances from spoken text.")
        tracked: bool = Field(True, description="Show `aus` events on the face.")
        patience: float = Field(
            2, ge=0, description="Seconds that a tracked face is held when no sample follows."
        )
        gains: dict[Channel, NonNegativeFloat] = Field({}, description="A factor for each channel.")
        display: dict[EmotionName, Rule] = Field(
            {}, description="For an emotion: the share to `show`, and a `mask` for the rest."
        )

    options: Options

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        events = mien.events
        self.takes = (events.Movement, events.Gaze, events.Emblem, events.Display, events.Stop)
        self.takes += (events.Aus,) if self.options.tracked else ()
        seed = self.context.seed
        self._tracked = Tracked(self.options.patience)
        self._moved: defaultdict[str, Timeline] = defaultdict(Timeline)
        self._mouth, self._signals = Mouth(), Signals(seed)
        self._display = Display(self.options.display)
        self._felt: mien.Affect | None = None
        self._blinks = Blinks(seed) if self.options.idle else None
        self._attention = Attention(seed, self._signals, idle=self.options.idle)

    @abstractmethod
    def merge(self, t: float, channels: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
        """From each channel's units now and AHEAD: the face's units, and each channel's share."""

    def in_charge(self, tracked: Array) -> Array:
        """How far a tracker silences the agent's own lids, head and eyes."""
        return np.zeros(3)

    def move(self, event: mien.Event) -> None:
        if isinstance(event, mien.events.Aus):
            self._tracked.add(event)
        elif isinstance(event, mien.events.Movement):
            self._add_movement(event)
        elif isinstance(event, mien.events.Gaze):
            self._attention.look(event)
        elif isinstance(event, mien.events.Emblem | mien.events.Display):
            self._display.take(event)
        elif isinstance(event, mien.events.Stop) and event.everything:
            for timeline in (
                *self._moved.values(),
                *self._attention.timelines,
                self._display.emblems,
            ):
                timeline.release(event.t, _RELEASE)
        self._note_end()

    def speak(self, utterance: mien.Utterance) -> None:
        self._mouth.add(utterance.t, utterance.phonemes)
        if self.options.signals:
            self._signals.add(utterance)
        self._note_end()

    def hush(self, t: float) -> None:
        self._mouth.cut(t)
        for timeline in self._signals.timelines:
            timeline.release(t, _RELEASE)
        self._note_end()

    def display(self, t: float, affect: mien.Affect) -> mien.Affect:
        self._felt = affect
        return self._display.shown(t, affect)

    def combine(self, t: float, expression: mien.Expression) -> mien.Frame:
        tracked = self._tracked.at(t)
        lids, head, eyes = (0.0, 0.0, 0.0) if tracked is None else self.in_charge(tracked).tolist()
        channels = {"emotion": expression.au}
        if tracked is not None:
            channels["tracked"] = tracked[None, pose.AU]
        visemes = self._add_speech(t, channels)
        self._add_blinks(t, channels, 1 - lids)
        if self._signals.brows:  # a frowning speaker does not raise the brows
            calm = max(1 - 2 * expression.au[0, _FROWN].max(), 0)
            _join(channels, "signal", _course(self._signals.brows, t) * calm)
        for name, timeline in self._moved.items():
            if timeline:
                _join(channels, name, _course(timeline, t))
        gains: dict[Any, float] = self.options.gains
        for name in gains.keys() & channels.keys():
            channels[name] = np.minimum(channels[name] * gains[name], 1)
        au, shares = self.merge(t, channels)
        turn, look = self._attention.at(t, tracked, (1 - head, 1 - eyes), gains)
        frame = mien.Frame(
            au=Levels.of(UNITS, au.tolist()),
            head=Levels.of(HEAD_ANGLES, turn),
            gaze=Levels.of(GAZE_ANGLES, look),
            viseme=visemes,
        )
        if expression.skin:
            frame.skin = Levels.of(expression.skin, [float(v[0]) for v in expression.skin.values()])
        elif self._felt is not None:  # no display rule hides a blush
            frame.skin = tints(self._felt.emotions[0].tolist())
        if self.context.detail:
            frame.channels = {name: {} for name in (*MOVED_CHANNELS, "tracked")}
            frame.channels |= {name: Levels.of(UNITS, row.tolist()) for name, row in shares.items()}
        return frame

    def _add_speech(self, t: float, channels: dict[str, Array]) -> Levels:
        if t > self._mouth.end or not self._mouth.is_moving(t, t + AHEAD[-1]):
            return Levels()
        self._mouth.forget(t)
        channels["speech"], shares = self._mouth.at(t + AHEAD)
        return Levels.of(viseme_names()[1:], shares[0, 1:].tolist())

    def _add_blinks(self, t: float, channels: dict[str, Array], share: float) -> None:
        if self._blinks and share and self._blinks.is_near(t, t + AHEAD[-1]):
            rows = np.zeros((len(AHEAD), len(UNITS)))
            rows[:, _LIDS] = [[share * self._blinks.at(t + ahead)] for ahead in AHEAD]
            channels["manipulator"] = rows
        if self._signals.blinks:
            _join(channels, "manipulator", share * _course(self._signals.blinks, t))

    def _add_movement(self, event: mien.events.Movement) -> None:
        duration = math.inf if event.stay else event.duration
        timing = Timing.fitted(event.t, duration, event.onset, event.offset)
        # Inside a channel nothing conflicts: what opposes the new movement hands over to it.
        targets = {
            INDEX[other]: 0.0
            for pair in CONFLICTS
            for unit, other in (pair, pair[::-1])
            if event.au.get(unit)
        }
        if event.au:
            targets |= {INDEX[unit]: level for unit, level in event.au.items()}
            self._moved[event.channel].add(timing, targets)
        if event.head:
            self._attention.turn(timing, event.head.model_dump(exclude_unset=True))

    def _note_end(self) -> None:
        timelines = (*self._moved.values(), *self._signals.timelines, *self._attention.timelines)
        ends = [timeline.end for timeline in (*timelines, self._display.emblems)]
        self.busy_until = max(*ends, self._tracked.end, self._mouth.end)


def _course(timeline: Timeline, t: float) -> Array:
    timeline.forget(t)
    return np.array([timeline.at(t + ahead)[pose.AU] for ahead in AHEAD])


def _join(channels: dict[str, Array], name: str, rows: Array) -> None:
    channels[name] = np.maximum(channels[name], rows) if name in channels else rows
