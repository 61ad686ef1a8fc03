"""A thread for code that may never return."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from functools import partial
from typing import Any


class Worker:
    """Runs calls in order. Unlike an executor's thread, a stuck one does not hold up the exit."""

    def __init__(self, name: str | None) -> None:
        """Without a name there is no thread, and the owner calls `serve`."""
        self._calls: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]
        self._calls = queue.SimpleQueue()
        if name is not None:
            threading.Thread(target=self.serve, name=name, daemon=True).start()

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put((future, partial(copy_context().run, call)))  # with the run's FileUse
        return future

    def end(self) -> None:
        """Stop after the calls that are waiting."""
        self._calls.put(None)

    def serve(self) -> None:
        while waiting := self._calls.get():
            future, call = waiting
            try:
                future.set_result(call())
            except Exception as error:
                future.set_exception(error)
            except KeyboardInterrupt:
                raise
            except BaseException as error:  # such as asyncio's CancelledError
                what = f"raised {error!r}"
                if isinstance(error, SystemExit):
                    what = f"called exit({error.code!r})"
                cause = RuntimeError(f"it {what}")
                future.set_exception(cause.with_traceback(error.__traceback__))
