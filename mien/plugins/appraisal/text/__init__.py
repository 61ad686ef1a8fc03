"""Emotions read from English text."""

from functools import cache
from typing import TYPE_CHECKING

from pydantic import Field

import mien

if TYPE_CHECKING:
    from mien.plugins.appraisal.text.reader import Reader, Reading


class Text(mien.Appraisal):
    """Reads an emotion from English text, for a `categorical` appraisal listed after it."""

    name = "text"
    takes = (mien.events.Text,)

    class Options(mien.Options):
        threshold: float = Field(
            0.4, ge=0, le=1, description="An emotion less probable than this is not felt."
        )
        strength: float = Field(
            0.8, gt=0, le=1, description="The intensity for a sure reading of a vivid emotion."
        )

    options: Options

    def open(self) -> None:
        if self.context.live:  # loading would hold up a frame
            self.read("")

    def appraise(self, event: mien.events.Text) -> list[mien.events.Emotion]:
        return [
            mien.events.Emotion(t=event.t, id=event.id, name=name, intensity=level, hold=event.hold)
            for name, level in self.read(event.text).emotions.items()
        ]

    def read(self, text: str) -> "Reading":
        return _reader().read(text, self.options.threshold, self.options.strength)


@cache  # agents share it, so that only the first is held up
def _reader() -> "Reader":
    # Most agents that list this stage never get a text, and should not pay for it.
    from mien.plugins.appraisal.text.reader import Model, Reader

    return Reader(Model.load())
