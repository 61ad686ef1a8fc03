"""The movements of one channel, with onset, apex and offset (Bui 2004, sections 4.4 and 4.5.2)."""

import math
from bisect import bisect_right, insort
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from mien.face.units import Array
from mien.plugins.combination import pose


def onset(progress: float) -> float:
    """φ+, after Essa: 2^x - 1."""
    return float(2**progress - 1)


def offset(progress: float) -> float:
    """φ-: 2^(1 - x) - 1."""
    return float(2 ** (1 - progress) - 1)


@dataclass(frozen=True)
class Timing:
    start: float
    onset: float
    end: float
    """Infinite for a movement that stays."""
    offset: float

    @classmethod
    def fitted(cls, start: float, duration: float, onset: float, offset: float) -> "Timing":
        """Onset and offset shrink where the duration has no room for them."""
        share = min(duration / (onset + offset), 1) if onset + offset else 1
        return cls(start, onset * share, start + duration, offset * share)


@dataclass(frozen=True)
class _Stroke:
    timing: Timing
    target: float


class Timeline:
    """A later movement takes each of its parts over from where the earlier one stands."""

    def __init__(self) -> None:
        self._lanes: dict[int, list[_Stroke]] = {}
        self.end = 0.0
        """When the last movement that ends has ended, and the last that stays has arrived."""

    def __bool__(self) -> bool:
        return bool(self._lanes)

    def add(self, timing: Timing, targets: Mapping[int, float]) -> None:
        """`targets` are by place in a pose."""
        for index, target in targets.items():
            if target or index in self._lanes:
                insort(self._lanes.setdefault(index, []), _Stroke(timing, target), key=_start)
        is_lasting = timing.end == math.inf
        self.end = max(self.end, timing.start + timing.onset if is_lasting else timing.end)

    def release(self, t: float, seconds: float) -> None:
        """Drop what would start from `t` on, and let go of the rest."""
        for lane in self._lanes.values():
            lane[:] = [stroke for stroke in lane if _start(stroke) < t]
        self.end = 0.0
        self.add(Timing(t, seconds, t + seconds, 0), dict.fromkeys(self._lanes, 0.0))

    def forget(self, t: float) -> None:
        """Drop what has no more bearing from `t` on."""
        for index, lane in list(self._lanes.items()):
            for number in range(bisect_right(lane, t, key=_start) - 1, -1, -1):
                timing = lane[number].timing
                if t >= timing.start + timing.onset:
                    is_over = t >= timing.end and number + 1 == bisect_right(lane, t, key=_start)
                    del lane[: number + is_over]
                    break
            if not lane:
                del self._lanes[index]

    def at(self, t: float) -> Array:
        row = pose.at_rest()
        for index, lane in self._lanes.items():
            row[index] = _value(lane, t, _muscle if index < pose.AU.stop else _turn)
        return row


def _start(stroke: _Stroke) -> float:
    return stroke.timing.start


def _muscle(progress: float, is_onset: bool) -> float:
    return onset(progress) if is_onset else offset(progress)


def _turn(progress: float, is_onset: bool) -> float:
    """A head has weight, so its turns start and end gently."""
    return pose.ease(progress if is_onset else 1 - progress)


def _value(lane: list[_Stroke], t: float, shape: Callable[[float, bool], float]) -> float:
    # An onset blends from the value at its start, which may itself lie in an onset.
    value, left = 0.0, 1.0
    for stroke in reversed(lane[: bisect_right(lane, t, key=_start)]):
        timing = stroke.timing
        if t >= timing.start + timing.onset:
            if t >= timing.end:
                return value
            fading = timing.offset and 1 - (timing.end - t) / timing.offset
            return value + left * stroke.target * (shape(fading, False) if fading > 0 else 1)
        share = shape((t - timing.start) / timing.onset, True)
        value, left, t = value + left * share * stroke.target, left * (1 - share), timing.start
    return value
