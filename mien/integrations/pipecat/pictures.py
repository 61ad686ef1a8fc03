"""Draws a bot's pictures on a thread of its own, one at a time."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

from pipecat.frames.frames import OutputImageRawFrame

import mien
from mien.graphics.drawing.painter import Painter, PictureOptions

_STALE = 0.25  # seconds


class Pictures:
    def __init__(self, options: PictureOptions) -> None:
        self._options = options
        self._thread = ThreadPoolExecutor(1, "pictures")  # OpenGL keeps to one thread
        self._painter: Painter | None = None
        self.drawing: asyncio.Future[OutputImageRawFrame] | None = None
        self.seconds = 0.0
        """What the latest picture took."""
        self._finished = 0.0

    @property
    def is_stale(self) -> bool:
        return time.monotonic() > self._finished + _STALE

    def begin(self, frame: mien.Frame) -> asyncio.Future[OutputImageRawFrame]:
        self.drawing = asyncio.wrap_future(self._thread.submit(self._draw, frame))
        return self.drawing

    def take(self) -> OutputImageRawFrame | None:
        """The picture, if it is ready."""
        if not (self.drawing and self.drawing.done()):
            return None
        drawing, self.drawing = self.drawing, None
        return drawing.result()

    def close(self) -> None:
        if self.drawing:
            self.drawing.cancel()
        self._thread.submit(lambda: self._painter.close() if self._painter else None)
        self._thread.shutdown(wait=False)

    def _draw(self, frame: mien.Frame) -> OutputImageRawFrame:
        self._painter = self._painter or self._options.painter()
        start = time.monotonic()
        image = self._painter.paint(frame).convert("RGB")
        picture = OutputImageRawFrame(image.tobytes(), image.size, "RGB")
        picture.sync_with_audio = True
        self._finished = time.monotonic()
        self.seconds = self._finished - start
        return picture
