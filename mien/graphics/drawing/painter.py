"""What draws a frame, and the options that all pictures share."""

from abc import abstractmethod
from pathlib import Path
from typing import Annotated, Protocol

from PIL import ImageColor
from PIL.Image import Image
from pydantic import Field, PositiveFloat, field_validator

import mien
from mien.base.validation import ending_in

ENDINGS = (".png", ".gif", ".mp4")


class Painter(Protocol):
    def paint(self, frame: mien.Frame) -> Image: ...

    def close(self) -> None: ...


def rgb(colour: str) -> tuple[int, ...]:
    return ImageColor.getrgb(colour)[:3]


class PictureOptions(mien.Options):
    path: Annotated[Path | None, ending_in(*ENDINGS)] = Field(
        None, description="The file to write. Without it, a window."
    )
    size: int = Field(512, ge=16, le=4096, description="Width and height in pixels.")
    background: str = Field("#292e38", description="A colour's name or hex code.")
    fps: PositiveFloat | None = Field(
        None, description="A video's rate. By default the agent's, and 25 at most for `.gif`."
    )
    at: float | None = Field(
        None, ge=0, description="The time that a `.png` shows. By default the strongest face."
    )
    sheet: int = Field(
        0, ge=0, le=64, description="Make the `.png` a labelled sheet of up to so many faces."
    )

    @field_validator("background")
    @classmethod
    def _is_colour(cls, colour: str) -> str:
        rgb(colour)
        return colour

    @abstractmethod
    def painter(self) -> Painter: ...
