"""What the renderers that draw pictures share: a window, a still, a sheet or a video."""

from abc import abstractmethod
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol

from pydantic import Field, PositiveFloat, field_validator

import mien
from mien.formats.media.soundtrack import Soundtrack
from mien.plugins.renderers.paths import ending_in

if TYPE_CHECKING:
    from PIL.Image import Image

    from mien.graphics.drawing.outputs import Output

ENDINGS = (".png", ".gif", ".mp4")


class Painter(Protocol):
    def paint(self, frame: mien.Frame) -> "Image": ...

    def close(self) -> None: ...


def rgb(colour: str) -> tuple[int, ...]:
    from PIL import ImageColor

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


class Pictures(mien.Renderer):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        path = self.options.path
        self.live = self.interactive = path is None
        self._sound = Soundtrack() if path and path.suffix.lower() == ".mp4" else None

    def open(self) -> None:
        if self.options.path is None:
            from mien.graphics.drawing.window import screen_driver

            screen_driver()  # before the head is fetched for nothing
        with ExitStack() as cleanup:
            painter = self.options.painter()
            cleanup.callback(painter.close)
            self._output = self._open_output(painter)
            cleanup.callback(self._output.discard)
            self._cleanup = cleanup.pop_all()

    def _open_output(self, painter: Painter) -> "Output":
        from mien.graphics.drawing import outputs

        options = self.options
        if options.path is None:
            from mien.graphics.drawing.window import Window

            return Window(painter, options.size, self.context.stop)
        if options.path.suffix.lower() != ".png":
            return outputs.Video(painter, options.path, options.fps, self.context.fps, self._sound)
        if options.sheet:
            return outputs.Sheet(painter, options.path, options.sheet)
        return outputs.Still(painter, options.path, options.at)

    def speak(self, utterance: mien.Utterance) -> None:
        if self._sound:
            self._sound.add(utterance)

    def hush(self, t: float) -> None:
        if self._sound:
            self._sound.hush(t)

    def render(self, frame: mien.Frame) -> None:
        self._output.add(frame)

    def close(self) -> None:
        with self._cleanup:
            self._output.finish()

    def abort(self) -> None:
        self._cleanup.close()
