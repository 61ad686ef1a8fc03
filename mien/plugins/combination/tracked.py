"""The `tracked` channel: a tracker's samples, joined into a movement without jumps."""

from collections import deque
from dataclasses import dataclass

import mien
from mien.face.units import EYE_CLOSERS, Array, to_array
from mien.plugins.combination import pose

LONGEST_STEP = 0.25  # seconds; samples further apart are separate poses, not one movement
_TAKE_UP = 0.2  # seconds to reach a face that was just found
_LET_GO = 0.4  # seconds to ease to neutral


@dataclass(frozen=True)
class _Sample:
    t: float
    pose: Array
    lost: bool

    def flows_into(self, later: "_Sample") -> bool:
        return self.lost == later.lost and later.t - self.t <= LONGEST_STEP


class Tracked:
    def __init__(self, patience: float) -> None:
        """`patience` is how many seconds a sample is held when no other follows."""
        self._patience = patience
        self._coming: deque[_Sample] = deque()
        self._current: _Sample | None = None
        self._fade_start = -_LET_GO
        self._fade_from = pose.at_rest()

    @property
    def end(self) -> float:
        """When the face is back at rest, if no more samples come."""
        last = self._coming[-1] if self._coming else self._current
        if last is None:
            return 0.0
        return last.t + _LET_GO + (0.0 if last.lost else self._patience)

    def add(self, event: mien.events.Aus) -> None:
        sample = _Sample(event.t, _pose_of(event), event.lost)
        # A sample sent now can be earlier than those of a file that were handed over ahead.
        later = sum(coming.t > sample.t for coming in self._coming)
        self._coming.insert(len(self._coming) - later, sample)

    def at(self, t: float) -> Array | None:
        """None until the first sample."""
        while self._coming and self._coming[0].t <= t:
            sample = self._coming[0]
            if sample.t > 0 and not (self._current and self._current.flows_into(sample)):
                self._fade_from, self._fade_start = self._value(sample.t), sample.t
            self._current = self._coming.popleft()
        return self._value(t) if self._current else None

    def _value(self, t: float) -> Array:
        current = self._current
        if current is None:
            return pose.at_rest()
        following = self._coming[0] if self._coming else None
        if following and following.t > current.t and current.flows_into(following):
            progress = (t - current.t) / (following.t - current.t)
            value = current.pose + (following.pose - current.pose) * progress
        else:
            value = current.pose * (1 - pose.ease((t - current.t - self._patience) / _LET_GO))
        faded = pose.ease((t - self._fade_start) / (_LET_GO if current.lost else _TAKE_UP))
        return value if faded == 1 else self._fade_from + (value - self._fade_from) * faded


def _pose_of(event: mien.events.Aus) -> Array:
    row = pose.at_rest()
    if event.lost:
        return row
    row[pose.AU] = to_array(event.au)
    row[pose.HAS_LIDS] = any(unit in event.au for unit in EYE_CLOSERS)
    if event.head:
        row[pose.HEAD] = event.head.yaw, event.head.pitch, event.head.roll
        row[pose.HAS_HEAD] = 1
    if event.gaze:
        row[pose.GAZE] = event.gaze.yaw, event.gaze.pitch
        row[pose.HAS_GAZE] = 1
    return row
