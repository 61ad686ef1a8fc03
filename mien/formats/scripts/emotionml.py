"""EmotionML 1.0, and the markup of Bui (2004), section 4.2, as events."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from mien.base.errors import MienError
from mien.core.messages.emotions import find_emotion
from mien.formats.scripts.xml import Element

Data = dict[str, Any]
Warn = Callable[[str], None]

_USUAL_LENGTH = 2.0  # seconds for an emotion that gives no times
_ONSET, _DECAY = 0.3, 0.4
_DIMENSIONS = {"pleasure": "pleasure", "valence": "pleasure", "arousal": "arousal"}
_DIMENSIONS |= {"dominance": "dominance", "potency": "dominance"}


def emotionml_events(element: Element, warn: Warn) -> Iterator[Data]:
    """Times count from the first `start`. Emotions without one follow each other."""
    emotions = [each for each in (element, *element.descendants()) if each.name == "emotion"]
    origin = min((each.number("start", 0) for each in emotions if each.get("start")), default=0)
    origin = origin if origin > 1e11 else 0  # a date, and not an offset
    t = 0.0
    for emotion in emotions:
        start = (emotion.number("start", 0) - origin) / 1000 if emotion.get("start") else t
        end = (emotion.number("end", 0) - origin) / 1000 if emotion.get("end") else None
        length = (
            emotion.number("duration", 1000 * _USUAL_LENGTH) / 1000 if end is None else end - start
        )
        point: dict[float, Data] = {}
        for part in emotion.children:
            name = part.get("name").lower()
            course = _course(part, start, length)
            if part.name == "category" and find_emotion(name):
                for when, level, lasts in course:
                    yield _feeling(name, level, when, lasts, is_sample=len(course) > 1)
            elif part.name == "dimension" and name in _DIMENSIONS:
                for when, level, _ in course:
                    point.setdefault(when, {})[_DIMENSIONS[name]] = 2 * level - 1
            else:
                if name:
                    warn(f"{part.place}: the {part.name} {name!r} has no face, and is skipped")
                continue
            t = max(t, course[-1][0] + course[-1][2])
        held: Data = {}
        for when in sorted(point):
            held |= point[when]
            yield {"t": when, "type": "pad", **held}
        if point:
            yield {"t": t, "type": "pad"}


def thesis_events(element: Element, warn: Warn) -> Iterator[Data]:
    t = element.number("time", 0)
    if element.name == "phoneme":
        yield {"t": t, "type": "say", "text": element.get("text")}
        return
    for name in element.attributes:
        if find_emotion(name):
            yield _feeling(
                name, element.level(name, 1), t, element.number("duration", _USUAL_LENGTH)
            )
        elif name not in ("time", "duration"):
            warn(f"{element.place}: {name!r} is no emotion, and is skipped")


def _course(part: Element, start: float, length: float) -> list[tuple[float, float, float]]:
    """A value, or each sample of a trace: its time, its level and how long it lasts."""
    trace = next((child for child in part.children if child.name == "trace"), None)
    if trace is None:
        return [(start, part.level("value", 1 if part.name == "category" else 0.5), length)]
    try:
        step = 1 / float(re.sub(r"\s*Hz$", "", trace.get("freq"), flags=re.I))
        levels = [float(sample) for sample in trace.get("samples").split()]
    except (ValueError, ZeroDivisionError):
        levels = []
    if not levels:
        raise MienError(f'{trace.place}: a trace needs freq="10 Hz" and samples="0.1 0.2"')
    return [(start + index * step, level, step) for index, level in enumerate(levels)]


def _feeling(name: str, level: float, t: float, length: float, *, is_sample: bool = False) -> Data:
    share = min(length / (_ONSET + _DECAY), 1)
    onset, decay = (length, _DECAY) if is_sample else (_ONSET * share, _DECAY * share)
    hold = length if is_sample else max(length - onset - decay, 0)
    timing = {"onset": onset, "hold": hold, "decay": decay}
    return {"t": t, "type": "emotion", "name": name, "intensity": level, **timing}
