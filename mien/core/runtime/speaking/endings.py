"""How each `say` ends, for a caller that waits for it."""

import threading
from collections.abc import Generator
from concurrent.futures import Future
from typing import Any

from mien.core.messages.events import Event, Say
from mien.core.messages.frames import Feedback

_MOST_UNFINISHED = 1000

SayId = str | int | None


class Ending(Future[Feedback]):
    """Await it, or call `result`."""

    def __await__(self) -> Generator[Any, None, Feedback]:
        import asyncio

        return asyncio.wrap_future(self).__await__()


class Endings:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: dict[SayId, list[Ending]] = {}
        self._unfinished: dict[SayId, Feedback | None] = {}
        """Says whose last piece has not come, each with its `stopped` if it has had that."""

    def of(self, say_id: SayId) -> Ending:
        """Ask before the piece is sent."""
        ending = Ending()
        ending.set_running_or_notify_cancel()  # a caller's time-out does not end the speech
        with self._lock:
            if stopped := self._unfinished.get(say_id):
                ending.set_result(stopped)
            else:
                self._waiting.setdefault(say_id, []).append(ending)
        return ending

    def forget(self, say_id: SayId, ending: Ending) -> None:
        """The piece was refused."""
        with self._lock:
            if others := [each for each in self._waiting.pop(say_id, []) if each is not ending]:
                self._waiting[say_id] = others

    def note(self, event: Event) -> None:
        if isinstance(event, Say):
            with self._lock:
                stopped = self._unfinished.pop(event.id, None)
                if event.more:
                    self._unfinished[event.id] = stopped
                if len(self._unfinished) > _MOST_UNFINISHED:
                    del self._unfinished[next(iter(self._unfinished))]

    def take(self, feedback: Feedback) -> None:
        if feedback.status in ("ended", "stopped", "error"):
            with self._lock:
                if feedback.status == "stopped" and feedback.id in self._unfinished:
                    self._unfinished[feedback.id] = feedback
                endings = self._waiting.pop(feedback.id, [])
            for ending in endings:
                ending.set_result(feedback)

    def close(self, t: float) -> None:
        for say_id in list(self._waiting):
            self.take(Feedback(t, say_id, "stopped", "the agent has ended"))
