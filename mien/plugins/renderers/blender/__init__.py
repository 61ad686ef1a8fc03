"""The `blender` renderer."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, PositiveFloat, field_validator

import mien
from mien.files import with_ending
from mien.formats.soundtrack import Soundtrack
from mien.plugins.renderers.udp import Sender

if TYPE_CHECKING:
    from mien.plugins.renderers.pictures.outputs import Output

PORT = 5599

_USUAL_FPS = 30


class Blender(mien.Renderer):
    """Drives a face in Blender through mien's add-on, or has Blender render the head to a file."""

    name = "blender"

    class Options(mien.Options):
        address: str = Field("127.0.0.1", description="The machine on which the add-on listens.")
        port: int = Field(PORT, ge=1, le=65535, description="The add-on's UDP port.")
        path: Path | None = Field(
            None, description="A `.png`, `.gif` or `.mp4` to render, instead of sending frames."
        )
        program: Path | None = Field(
            None, description="Blender itself. By default `MIEN_BLENDER`, or `blender` on the PATH."
        )
        engine: Literal["workbench", "eevee", "cycles"] = Field(
            "workbench", description="`workbench`, `eevee` or `cycles`."
        )
        samples: int | None = Field(
            None, ge=1, le=65536, description="For each pixel: 16 in EEVEE and 64 in Cycles."
        )
        head: Literal["female", "male"] = Field("female", description="`female` or `male`.")
        size: int = Field(512, ge=16, le=4096, description="Width and height in pixels.")
        fps: PositiveFloat | None = Field(
            None, description="A video's rate. By default the agent's, and 30 at most."
        )
        at: float | None = Field(
            None, ge=0, description="The time that a `.png` shows. By default the strongest face."
        )

        @field_validator("path")
        @classmethod
        def _has_ending(cls, path: Path | None) -> Path | None:
            return path and with_ending(path, (".png", ".gif", ".mp4"))

    options: Options

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        path = self.options.path
        self.live = path is None
        self._sound = Soundtrack() if path and path.suffix.lower() == ".mp4" else None

    def open(self) -> None:
        with ExitStack() as cleanup:
            path = self.options.path
            self._output = self._open_file(path, cleanup) if path else _Stream(self.options)
            cleanup.callback(self._output.discard)
            self._cleanup = cleanup.pop_all()

    def _open_file(self, path: Path, cleanup: ExitStack) -> "Output":
        from mien.plugins.renderers.blender.program import Painter
        from mien.plugins.renderers.pictures.outputs import Still, Video

        options = self.options
        look = options.model_dump(include={"engine", "samples", "size"})
        painter: Any = Painter(options.program, options.head, look, cleanup)
        if path.suffix.lower() == ".png":
            return Still(painter, path, options.at)
        return Video(painter, path, options.fps, min(self.context.fps, _USUAL_FPS), self._sound)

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


class _Stream:
    def __init__(self, options: Blender.Options) -> None:
        from mien.plugins.renderers.blender.message import encode

        self._encode, self._sender = encode, Sender(options.address, options.port)

    def add(self, frame: mien.Frame) -> None:
        self._sender.send(self._encode(frame))

    def finish(self) -> None:
        pass

    def discard(self) -> None:
        self._sender.close()
