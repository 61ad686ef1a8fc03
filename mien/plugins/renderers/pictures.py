"""What the renderers that draw pictures share: a window, a still, a sheet or a video."""

from contextlib import ExitStack
from typing import Any

import mien
from mien.formats.media.soundtrack import Soundtrack
from mien.graphics.drawing import outputs
from mien.graphics.drawing.painter import Painter
from mien.plugins.renderers.file_or_live import FileOrLive


class Pictures(FileOrLive):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        path = self.options.path
        self.interactive = self.live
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
            self.cleanup = cleanup.pop_all()

    def _open_output(self, painter: Painter) -> outputs.Output:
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

    def finish(self) -> None:
        self._output.finish()
