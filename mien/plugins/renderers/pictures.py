"""What the renderers that draw pictures share: a window, a still, a sheet or a video."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import mien
from mien.formats.media.soundtrack import Soundtrack
from mien.graphics.drawing.painter import Painter

if TYPE_CHECKING:
    from mien.graphics.drawing.outputs import Output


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
