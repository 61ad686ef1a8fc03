"""The `head` and `gaze` channels: where the head points, and where the eyes look."""

import math
from collections.abc import Mapping

import mien
from mien.face.arkit import EYE_RANGE
from mien.face.units import GAZE_ANGLES, HEAD_ANGLES, Array, Levels
from mien.plugins.combination import pose
from mien.plugins.combination.idle import GazeShifts, Sway
from mien.plugins.combination.signals import Signals
from mien.plugins.combination.timeline import TURN, Timeline, Timing

_SACCADE, _HEAD_TURN = 0.1, 0.45  # seconds


class HeadAndGaze:
    def __init__(self, seed: int, signals: Signals, *, idle: bool) -> None:
        self._signals = signals
        self._idle = (Sway(seed), GazeShifts(seed)) if idle else None
        self._gestures, self._posture, self._target, self._following = (
            Timeline(TURN) for _ in range(4)
        )
        self.timelines = (self._gestures, self._posture, self._target, self._following)

    def turn(self, timing: Timing, angles: Mapping[str, float]) -> None:
        """A turn that stays is the head's posture, and nods come on top of it."""
        (self._posture if timing.end == math.inf else self._gestures).add(timing, angles)

    def look(self, event: mien.events.Gaze) -> None:
        yaw, pitch = event.yaw, event.pitch
        if event.target:
            left, up, ahead = event.target
            yaw, pitch = math.atan2(left, ahead), math.atan2(up, math.hypot(left, ahead))
        duration = math.inf if event.duration is None else event.duration
        eyes = Timing.fitted(event.t, duration, _SACCADE, _SACCADE)
        self._target.add(eyes, {"yaw": yaw, "pitch": pitch, "intent": 1})
        head = Timing.fitted(event.t, duration, event.onset or _HEAD_TURN, _HEAD_TURN)
        turn = (event.head * min(max(angle, -1.3), 1.3) for angle in (yaw, pitch))
        self._following.add(head, dict(zip(GAZE_ANGLES, turn, strict=True)))

    def at(
        self, t: float, tracked: Array | None, own: tuple[float, float], gains: Mapping[str, float]
    ) -> tuple[Levels, Levels]:
        """Head and gaze angles. `own` is how far idle motion and signals may move each."""
        turn, look = [0.0, 0.0, 0.0], [0.0, 0.0]
        if self._idle:
            turn, look = self._idle[0].at(t), list(self._idle[1].at(t))
        _add(turn, self._signals.head, t)
        _add(look, self._signals.gaze, t)
        if tracked is not None:
            turn, look = _scaled(turn, own[0]), _scaled(look, own[1])
        held, intent = [0.0, 0.0, 0.0], 0.0
        _add(turn, self._gestures, t)
        _add(turn, self._following, t)
        _add(held, self._posture, t)
        if self._target.units and (target := self._target.advance(t)):
            intent = target.get("intent", 0.0)
            look = [look[axis] * (1 - intent) + target.get(GAZE_ANGLES[axis], 0) for axis in (0, 1)]
        if gains:
            turn, held = (_scaled(part, gains.get("head", 1)) for part in (turn, held))
            look = _scaled(look, gains.get("gaze", 1))
        if tracked is not None:
            tracked = tracked * gains.get("tracked", 1)
            held = (held + tracked[pose.HEAD]).tolist()
            look = (look + tracked[pose.GAZE] * (1 - intent)).tolist()
        head, eyes = Levels(), Levels()
        for axis, name in enumerate(HEAD_ANGLES):
            if angle := turn[axis] + held[axis]:
                head[name] = angle
            # The eyes stay on their target as the head moves. With none, they go with its posture.
            if axis < 2 and (angle := look[axis] - turn[axis] - intent * held[axis]):
                eyes[name] = min(max(angle, -EYE_RANGE), EYE_RANGE)
        return head, eyes


def _add(angles: list[float], timeline: Timeline, t: float) -> None:
    if timeline.units:
        for name, angle in timeline.advance(t).items():
            angles[HEAD_ANGLES.index(name)] += angle


def _scaled(angles: list[float], factor: float) -> list[float]:
    return [angle * factor for angle in angles]
