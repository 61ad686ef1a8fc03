"""The `opengl` renderer."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, PositiveFloat, field_validator

import mien
from mien.face.units import in_radians
from mien.files import with_ending
from mien.formats.soundtrack import Soundtrack
from mien.plugins.renderers.opengl import context

if TYPE_CHECKING:
    from mien.plugins.renderers.opengl.outputs import Output
    from mien.plugins.renderers.opengl.painter import Painter


class OpenGL(mien.Renderer):
    """Draws the 3D head in a window, or into a `.png`, `.gif` or `.mp4` file."""

    name = "opengl"
    endings = (".png", ".gif", ".mp4")

    class Options(mien.Options):
        path: Path | None = Field(None, description="The file to write. Without it, a window.")
        head: Literal["female", "male"] = Field("female", description="`female` or `male`.")
        size: int = Field(512, ge=16, le=4096, description="Width and height in pixels.")
        angle: float = Field(
            0, description="The camera's place around the head, in radians toward the face's left."
        )
        elevation: float = Field(0, description="The camera's height, in radians above eye level.")
        distance: float = Field(
            1, ge=0.3, le=100, description="Metres from the camera to the head."
        )
        background: str = Field("#292e38", description="A colour's name or hex code.")
        antialias: bool = Field(True, description="Smooth edges; slower without a GPU.")
        fps: PositiveFloat | None = Field(
            None, description="A video's rate. By default the agent's, and 25 at most for `.gif`."
        )
        at: float | None = Field(
            None, ge=0, description="The time that a `.png` shows. By default the strongest face."
        )
        sheet: int = Field(
            0, ge=0, le=64, description="Make the `.png` a labelled sheet of up to so many faces."
        )

        @field_validator("path")
        @classmethod
        def _has_ending(cls, path: Path | None) -> Path | None:
            return path and with_ending(path, OpenGL.endings)

        @field_validator("angle", "elevation")
        @classmethod
        def _in_radians(cls, angle: float) -> float:
            return in_radians(angle)

        @field_validator("background")
        @classmethod
        def _is_colour(cls, colour: str) -> str:
            from PIL import ImageColor

            ImageColor.getrgb(colour)
            return colour

        def painter(self) -> "Painter":
            from PIL import ImageColor

            from mien.plugins.renderers.opengl.painter import Camera, Painter

            camera = Camera(self.size, self.angle, self.elevation, self.distance)
            background = ImageColor.getrgb(self.background)[:3]
            return Painter(self.head, camera, background, antialias=self.antialias)

    options: Options

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        path = self.options.path
        self.live = self.interactive = path is None
        self._sound = Soundtrack() if path and path.suffix.lower() == ".mp4" else None

    @classmethod
    def unavailable(cls) -> str | None:
        try:
            context.describe()
        except mien.UnavailableError as error:
            return str(error)
        return None

    def open(self) -> None:
        if self.options.path is None:
            from mien.plugins.renderers.opengl.window import screen_driver

            screen_driver()  # before the head is fetched for nothing
        with ExitStack() as cleanup:
            painter = self.options.painter()
            cleanup.callback(painter.close)
            self._output = self._open_output(painter)
            cleanup.callback(self._output.discard)
            self._cleanup = cleanup.pop_all()

    def _open_output(self, painter: "Painter") -> "Output":
        from mien.plugins.renderers.opengl import outputs

        options = self.options
        if options.path is None:
            from mien.plugins.renderers.opengl.window import Window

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
