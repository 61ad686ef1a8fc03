"""Fits given times to the length of their sound."""

from collections.abc import Collection

from mien.base.errors import MienError
from mien.speech.sound import Timed

_SLACK = 0.25  # seconds; a last end that had to be guessed may be as far out


def check_fit(spans: Collection[Timed], duration: float) -> str | None:
    """A warning about times that run past the end. Those in another unit are refused."""
    latest = max((end for _, _, end in spans), default=0)
    beyond = sum(start > duration + 0.5 for _, start, _ in spans)
    if beyond > len(spans) / 2 or latest > 100 * duration + 0.5:
        raise MienError(f"{overrun(latest, duration)}; they are in seconds")
    why = overrun(latest, duration)
    return why and f"{why}; they are clipped to the sound"


def overrun(latest: float, duration: float) -> str | None:
    if latest > duration + _SLACK:
        return f"it lasts {duration:.2f} s, but its times run to {latest:g}"
    return None


def clipped(spans: Collection[Timed], duration: float) -> list[Timed]:
    return [(label, min(start, duration), min(end, duration)) for label, start, end in spans]
