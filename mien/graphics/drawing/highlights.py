"""Chooses the frames that sum up a run, and says what each one shows."""

import numpy as np

import mien
from mien.face.units import HEAD_ANGLES, stem, to_array

_DISTINCT = 0.15  # faces nearer to each other than this count as the same
_SPARE_PEAKS = 400  # held to choose from; a long run's are thinned out as it goes
_FAINT = 0.1  # an emotion or a unit below this is not worth naming


def strength(frame: mien.Frame) -> float:
    """How much the face shows. A blink spoils a still picture, so it counts against it."""
    blink = frame.au["AU45L"] + frame.au["AU45R"]
    return sum(frame.au.values()) - 3 * blink


class Highlights:
    """The first frame and the peaks that differ most from each other, in order of time."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._peaks: list[mien.Frame] = []
        self._rising: list[mien.Frame] = []  # the latest frame, if it may turn out to be a peak
        self._strength = 0.0

    def add(self, frame: mien.Frame) -> None:
        before, self._strength = self._strength, strength(frame)
        if not self._peaks:
            self._peaks.append(frame)
            return
        if self._strength <= before:
            self._peaks += self._rising
        self._rising = [frame] if self._strength >= before else []
        if len(self._peaks) > self._count + _SPARE_PEAKS:
            self._peaks = _most_different(self._peaks, self._count + _SPARE_PEAKS // 4)

    def chosen(self) -> list[mien.Frame]:
        return _most_different(self._peaks + self._rising or [mien.Frame()], self._count)


def highlights(frames: list[mien.Frame], count: int) -> list[mien.Frame]:
    found = Highlights(count)
    for frame in frames:
        found.add(frame)
    return found.chosen()


def _most_different(frames: list[mien.Frame], count: int) -> list[mien.Frame]:
    faces = np.array([[*to_array(frame.au), *_head_angles(frame)] for frame in frames])
    chosen, distance = [0], np.linalg.norm(faces - faces[0], axis=1)
    while len(chosen) < count and distance.max() > _DISTINCT:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(faces - faces[chosen[-1]], axis=1))
    return [frames[index] for index in sorted(chosen)]


def caption(frame: mien.Frame) -> str:
    """The time and the strongest emotions, or the strongest units of a face that feels nothing."""
    units: dict[str, float] = {}
    for unit, level in frame.au.items():
        name = stem(unit)
        units[name] = max(units.get(name, 0.0), level)
    named = _strongest(frame.emotions) or _strongest(units) or "neutral"
    return f"{frame.t:.1f} s   {named}"


def _strongest(levels: dict[str, float]) -> str:
    names = sorted(levels, key=lambda name: -levels[name])[:3]
    return " + ".join(f"{name}={levels[name]:.1f}" for name in names if levels[name] >= _FAINT)


def _head_angles(frame: mien.Frame) -> list[float]:
    return [frame.head[angle] for angle in HEAD_ANGLES]
