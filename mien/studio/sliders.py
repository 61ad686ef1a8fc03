"""Where the sliders stand. The server keeps them, so that every page and the face agree."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import Field

import mien
from mien.base.errors import MienError, unknown
from mien.base.validation import Checked
from mien.formats.blends import PAD_NAMES

_HELD = 86400  # seconds


class Move(Checked):
    type: Literal["sliders"]
    levels: dict[str, Annotated[float, Field(ge=-1, le=1)]]
    by: str = Field("", max_length=40)
    """The page's own mark, by which it knows the echo of its move."""


class Sliders:
    def __init__(self) -> None:
        self.levels = dict.fromkeys([*mien.EMOTIONS, *PAD_NAMES], 0.0)

    def move(self, levels: dict[str, float]) -> None:
        for name, level in levels.items():
            if name not in self.levels:
                raise MienError(unknown("slider", name, self.levels))
            if level < 0 and name in mien.EMOTIONS:
                raise MienError(f"{name} runs from 0 to 1")
        self.levels = self.levels | levels

    def events(self, names: Collection[str]) -> list[dict[str, Any]]:
        """What makes an agent feel these as they stand."""
        levels = self.levels
        events: list[dict[str, Any]] = [
            {"type": "emotion", "name": name, "intensity": level, "onset": 0.15, "hold": _HELD}
            for name, level in levels.items()
            if name in names and name in mien.EMOTIONS
        ]
        if any(name in names for name in PAD_NAMES):
            events.append({"type": "pad", **{name: levels[name] for name in PAD_NAMES}})
        return events

    @property
    def moved(self) -> list[str]:
        return [name for name, level in self.levels.items() if level]
