"""Hands frames to renderers: at once on the virtual clock, through a mailbox on the wall clock."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from mien.core.messages import Frame
from mien.core.pipeline import Count
from mien.core.stages import Renderer, path_of
from mien.errors import UnavailableError
from mien.files import unwritable

log = logging.getLogger(__name__)


class Outlet:
    """A renderer that is called directly."""

    def __init__(self, renderer: Renderer, count: Count) -> None:
        self.renderer = renderer
        self.count = count
        self.missing: str | None = None
        """Why the renderer could not open on this machine."""
        self._is_open = False

    def open(self) -> None:
        try:
            self.renderer.open()
            self._is_open = True
        except UnavailableError as error:
            self.missing = str(error)

    def put(self, frame: Frame) -> None:
        if self._is_open:
            self._call(self.renderer.render, frame)
            self.count.took += 1

    def tell(self, method: Callable[[Any], None], message: object) -> None:
        """Hand the renderer's `speak` or `hush` its message."""
        if self._is_open:
            self._call(method, message)

    def close(self, *, failed: bool) -> None:
        if self._is_open:
            self._is_open = False
            self._call(self.renderer.abort if failed else self.renderer.close)

    def _call(self, method: Callable[..., None], *arguments: object) -> None:
        try:
            method(*arguments)
        except OSError as error:
            if path := path_of(self.renderer):
                raise unwritable(path, error) from None
            raise


class Mailbox(Outlet):
    """A renderer on a thread of its own, so that it holds nobody up."""

    def __init__(self, renderer: Renderer, count: Count, stop: Callable[[], None]) -> None:
        super().__init__(renderer, count)
        self._stop = stop
        self._frames: deque[Frame] = deque(maxlen=None if path_of(renderer) else 1)
        self._told: deque[tuple[Callable[[Any], None], object]] = deque()  # never skipped
        self._changed = threading.Condition()
        self._ended = self._failed = False
        self._error: BaseException | None = None
        self._opened, self._closed = threading.Event(), threading.Event()
        self.on_calling_thread = False
        """`serve` is called by the owner. Windows must stay on the main thread on macOS."""

    def open(self) -> None:
        if self.on_calling_thread:
            super().open()
            return
        threading.Thread(target=self._open_and_serve, name=self.count.name, daemon=True).start()
        self._opened.wait()
        self._raise_error()

    def _open_and_serve(self) -> None:
        try:
            super().open()
        except Exception as error:
            self._error = error
        self._opened.set()
        self.serve()

    def serve(self) -> None:
        """Render frames until `end`, then close the renderer."""
        try:
            try:
                while frame := self._next():
                    while self._told:
                        super().tell(*self._told.popleft())
                    super().put(frame)
            except Exception:
                self._failed = True
                raise
            finally:
                super().close(failed=self._failed)
        except Exception as error:
            self._error = error
            self._stop()
        finally:
            self._closed.set()

    def _next(self) -> Frame | None:
        with self._changed:
            self._changed.wait_for(lambda: self._frames or self._ended)
            return self._frames.popleft() if self._frames and not self._failed else None

    def put(self, frame: Frame) -> None:
        with self._changed:
            self.count.skipped += len(self._frames) == self._frames.maxlen
            self._frames.append(frame)
            self._changed.notify()

    def tell(self, method: Callable[[Any], None], message: object) -> None:
        self._told.append((method, message))

    def end(self, *, failed: bool) -> None:
        """No more frames will come."""
        with self._changed:
            self._ended = True
            self._failed |= failed
            self._changed.notify()

    def close(self, *, failed: bool) -> None:
        self.end(failed=failed)
        if self.on_calling_thread:
            super().close(failed=failed)
        else:
            self._wait_for_backlog()
        self._raise_error()

    def _wait_for_backlog(self) -> None:
        try:
            while not self._closed.wait(2):
                what = path_of(self.renderer) or self.count.name
                log.info(
                    "Finishing %s: %d frames to go. Ctrl-C cuts it short.", what, len(self._frames)
                )
        except KeyboardInterrupt:
            with self._changed:
                self._frames.clear()
            self._closed.wait()
            raise

    def _raise_error(self) -> None:
        error, self._error = self._error, None
        if error is not None:
            raise error
