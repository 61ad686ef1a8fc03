"""Hands frames to renderers: at once on the virtual clock, through a mailbox on the wall clock."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from mien.base.errors import MienError, UnavailableError
from mien.base.files import unwritable
from mien.core.messages.frames import Frame
from mien.core.runtime.guard import HUNG_AFTER, TO_OPEN_OR_CLOSE, AwayError, Complaints, StageError
from mien.core.runtime.pipeline import Count
from mien.core.stages.checks import cause_of, is_built_in, title
from mien.core.stages.kinds import Renderer, path_of

log = logging.getLogger(__name__)

_TO_FINISH_A_FILE = 60.0  # seconds in one call


class Outlet:
    """A renderer that is called directly."""

    def __init__(self, renderer: Renderer, count: Count) -> None:
        self.renderer = renderer
        self.count = count
        self.missing: str | None = None
        """Why the renderer could not open on this machine."""
        self.is_lost = False
        """It failed for good in the course of a live run."""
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
        except MienError:
            raise
        except Exception as error:
            error.add_note(f"This was raised by {title(self.renderer)}.")
            raise


class Mailbox(Outlet):
    """A renderer on a thread of its own, so that it holds nobody up, even if it raises or hangs."""

    def __init__(self, renderer: Renderer, count: Count) -> None:
        super().__init__(renderer, count)
        self._frames: deque[Frame] = deque(maxlen=None if path_of(renderer) else 1)
        self._told: deque[tuple[Callable[[Any], None], object]] = deque()  # never skipped
        self._changed = threading.Condition()
        self._ended = self._failed = False
        self._error: BaseException | None = None
        self._opened, self._closed = threading.Event(), threading.Event()
        self._complaints = Complaints(renderer)
        self._in_call_since: float | None = None
        # Ours may take minutes to fetch the head or to finish a video, and say so.
        self._is_trusted = is_built_in(getattr(renderer, "stage", renderer))
        self.on_calling_thread = False
        """`serve` is called by the owner. Windows must stay on the main thread on macOS."""

    def open(self) -> None:
        if self.on_calling_thread:
            self._try_to_open()
        else:
            threading.Thread(target=self._open_and_serve, name=self.count.name, daemon=True).start()
            if not self._opened.wait(None if self._is_trusted else TO_OPEN_OR_CLOSE):
                self._complaints.hung()
        self._raise_error()

    def _try_to_open(self) -> None:
        try:
            super().open()
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # also exit(), and asyncio's CancelledError
            if isinstance(error, MienError) and not isinstance(error, StageError):
                self._error = error
            else:
                self.missing = cause_of(error, self.renderer)
        self._opened.set()

    def _open_and_serve(self) -> None:
        self._try_to_open()
        self.serve()

    def serve(self) -> None:
        """Render frames until `end`, then close the renderer."""
        try:
            while frame := self._next():
                while self._told:
                    self._guarded(super().tell, *self._told.popleft())
                if not self._guarded(super().put, frame):
                    with self._changed:
                        self.count.skipped += 1
            if not self._guarded(lambda: super(Mailbox, self).close(failed=self._failed)):
                self._note_unfinished_file()
        finally:
            self._closed.set()

    def _note_unfinished_file(self) -> None:
        if (path := path_of(self.renderer)) and not self._failed:
            cause = f"{path}: {title(self.renderer)} did not finish this file"
            self._error = self._error or MienError(cause)

    def _guarded(self, call: Callable[..., None], *arguments: object) -> bool:
        self._in_call_since = time.monotonic()
        try:
            call(*arguments)
        except AwayError:
            return False
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # also exit(), and asyncio's CancelledError
            is_bug = isinstance(error, StageError) or not isinstance(error, MienError)
            if path_of(self.renderer) and not is_bug:  # such as a full disk: the file is lost
                self._error = self._error or error
                self._failed = self.is_lost = True
            self._complaints.raised(error)
            return False
        finally:
            self._in_call_since = None
        return True

    def _stuck_for(self) -> float:
        since = self._in_call_since
        return 0.0 if since is None else time.monotonic() - since

    def _next(self) -> Frame | None:
        with self._changed:
            self._changed.wait_for(lambda: self._frames or self._ended or self._failed)
            return self._frames.popleft() if self._frames and not self._failed else None

    def put(self, frame: Frame) -> None:
        self._complaints.t = frame.t
        if self._stuck_for() > HUNG_AFTER and not self._is_trusted:
            self._complaints.hung()
        with self._changed:
            self.count.skipped += self.is_lost or len(self._frames) == self._frames.maxlen
            if not self.is_lost:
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
        elif self._opened.is_set():
            self._wait_for_backlog()
        self._raise_error()

    def _wait_for_backlog(self) -> None:
        what = path_of(self.renderer) or self.count.name
        patience = _TO_FINISH_A_FILE if path_of(self.renderer) else HUNG_AFTER
        try:
            while not self._closed.wait(2):
                if self._stuck_for() > patience and not self._is_trusted:
                    log.warning("%s does not answer, and is left unclosed", title(self.renderer))
                    self._note_unfinished_file()
                    return
                log.info(
                    "Finishing %s: %d frames to go. Ctrl-C cuts it short.", what, len(self._frames)
                )
        except KeyboardInterrupt:
            with self._changed:
                self._frames.clear()
            self._closed.wait(None if self._is_trusted else HUNG_AFTER)
            raise

    def _raise_error(self) -> None:
        error, self._error = self._error, None
        if error is not None:
            raise error
