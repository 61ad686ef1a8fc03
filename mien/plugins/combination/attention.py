"""The `head` and `gaze` channels: where the head points, and where the eyes look."""

import math
from collections.abc import Mapping

import mien
from mien.face.arkit import EYE_RANGE
from mien.face.units import HEAD_ANGLES, Array
from mien.plugins.combination import pose
from mien.plugins.combination.idle import GazeShifts, Sway
from mien.plugins.combination.signals import Signals
from mien.plugins.combination.timeline import Timeline, Timing

_SACCADE, _HEAD_TURN = 0.1, 0.45  # seconds


class Attention:
    def __init__(self, seed: int, signals: Signals, *, idle: bool) -> None:
        self._signals = signals
        self._idle = (Sway(seed), GazeShifts(seed)) if idle else None
        self._gestures, self._posture, self._target, self._following = (
            Timeline() for _ in range(4)
        )
        self.timelines = (self._gestures, self._posture, self._target, self._following)
        self._is_directed = False

    def turn(self, timing: Timing, angles: Mapping[str, float]) -> None:
        """A turn that stays is the head's posture, and nods come on top of it."""
        targets = {
            pose.HEAD.start + HEAD_ANGLES.index(name): angle for name, angle in angles.items()
        }
        (self._posture if timing.end == math.inf else self._gestures).add(timing, targets)
        self._is_directed = True

    def look(self, event: mien.events.Gaze) -> None:
        self._is_directed = True
        yaw, pitch = event.yaw, event.pitch
        if event.target:
            left, up, ahead = event.target
            yaw, pitch = math.atan2(left, ahead), math.atan2(up, math.hypot(left, ahead))
        duration = math.inf if event.duration is None else event.duration
        eyes = Timing.fitted(event.t, duration, _SACCADE, _SACCADE)
        self._target.add(eyes, {pose.GAZE.start: yaw, pose.GAZE.start + 1: pitch, pose.HAS_GAZE: 1})
        head = Timing.fitted(event.t, duration, event.onset or _HEAD_TURN, _HEAD_TURN)
        turn = (event.head * min(max(angle, -1.3), 1.3) for angle in (yaw, pitch))
        self._following.add(head, dict(enumerate(turn, pose.HEAD.start)))

    def at(
        self, t: float, tracked: Array | None, own: tuple[float, float], gains: Mapping[str, float]
    ) -> tuple[list[float], list[float]]:
        """Head and gaze angles. `own` is how far idle motion and signals may move each."""
        turn, look = [0.0, 0.0, 0.0], [0.0, 0.0]
        if self._idle:
            turn, look = self._idle[0].at(t), list(self._idle[1].at(t))
        if (
            not (self._is_directed or self._signals.head or self._signals.gaze or gains)
            and tracked is None
        ):
            return turn, [look[0] - turn[0], look[1] - turn[1]]  # the usual frame, and the quickest
        if self._signals.head or self._signals.gaze:
            row = _now(self._signals.head, t) + _now(self._signals.gaze, t)
            turn, look = _plus(turn, row[pose.HEAD]), _plus(look, row[pose.GAZE])
        turn, look = [angle * own[0] for angle in turn], [angle * own[1] for angle in look]
        held, intent = [0.0, 0.0, 0.0], 0.0
        if self._is_directed:
            gestures, posture, target, following = (_now(line, t) for line in self.timelines)
            intent = float(target[pose.HAS_GAZE])
            turn, held = (
                _plus(turn, (gestures + following)[pose.HEAD]),
                _plus(held, posture[pose.HEAD]),
            )
            look = _plus([angle * (1 - intent) for angle in look], target[pose.GAZE])
        if gains:
            turn, held = ([angle * gains.get("head", 1) for angle in part] for part in (turn, held))
            look = [angle * gains.get("gaze", 1) for angle in look]
        if tracked is not None:
            tracked = tracked * gains.get("tracked", 1)
            held, look = (
                _plus(held, tracked[pose.HEAD]),
                _plus(look, tracked[pose.GAZE] * (1 - intent)),
            )
        # The eyes stay on their target as the head moves. With none, they go with its posture.
        eyes = [look[axis] - turn[axis] - intent * held[axis] for axis in (0, 1)]
        head = [angle + more for angle, more in zip(turn, held, strict=True)]
        return head, [min(max(angle, -EYE_RANGE), EYE_RANGE) for angle in eyes]


def _now(timeline: Timeline, t: float) -> Array:
    timeline.forget(t)
    return timeline.at(t)


def _plus(angles: list[float], more: Array) -> list[float]:
    return [angle + added for angle, added in zip(angles, more.tolist(), strict=True)]
