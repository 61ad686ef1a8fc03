"""Chooses the frames that sum up a run, and says what each one shows."""

import numpy as np

import mien
from mien.face.units import HEAD_ANGLES, stem, to_array

_DISTINCT = 0.15  # faces nearer to each other than this count as the same
_FAINT = 0.1  # an emotion or a unit below this is not worth naming


def strength(frame: mien.Frame) -> float:
    """How much the face shows. A blink spoils a still picture, so it counts against it."""
    blink = frame.au["AU45L"] + frame.au["AU45R"]
    return sum(frame.au.values()) - 3 * blink


def highlights(frames: list[mien.Frame], count: int) -> list[mien.Frame]:
    """The first frame and the peaks that differ most from each other, in order of time."""
    strengths = np.pad([strength(frame) for frame in frames], 1, constant_values=-np.inf)
    is_peak = (strengths[1:-1] >= strengths[:-2]) & (strengths[1:-1] >= strengths[2:])
    is_peak[0] = True
    peaks = [frame for frame, chosen in zip(frames, is_peak, strict=True) if chosen]
    faces = np.array([[*to_array(frame.au), *_head_angles(frame)] for frame in peaks])
    chosen, distance = [0], np.linalg.norm(faces - faces[0], axis=1)
    while len(chosen) < count and distance.max() > _DISTINCT:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(faces - faces[chosen[-1]], axis=1))
    return [peaks[index] for index in sorted(chosen)]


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
