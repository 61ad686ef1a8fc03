"""What the pipeline calls in place of a plugin's stage, or of a stage on another host.

On the virtual clock a stand-in waits for its stage and passes errors on. On the wall clock it
names a stage that raises or hangs, and answers for it, so that the agent goes on.
"""

import logging
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from mien.base.errors import MienError
from mien.base.worker import Worker
from mien.core.messages.affect import Affect
from mien.core.messages.events import Event
from mien.core.messages.frames import Expression, Feedback, Frame
from mien.core.stages import kinds as stages
from mien.core.stages.checks import cause_of, checked_call, title
from mien.face.units import UNITS
from mien.speech.sound import Utterance

log = logging.getLogger(__name__)

Remote = Callable[..., Future[Any]]
"""Starts a call, given the method's name and its arguments, on the stage's host."""

FOR_A_FRAME = 0.1  # seconds that the clock waits for an answer
HUNG_AFTER = 2.0  # seconds without one, after which a stage is named
TO_OPEN_OR_CLOSE = 10.0
_TO_SPEAK = 60.0
_BACKLOG = 10_000  # events held for a stage that is behind


class AwayError(MienError):
    """The stage's host is not there."""


class StageError(MienError):
    """A stage on another host raised something that is no mistake of the user's."""


class Complaints:
    """Names a stage's troubles to the log and to callers, each once."""

    def __init__(self, stage: stages.Stage) -> None:
        self._stage = stage
        self._made: set[str] = set()
        self.t = 0.0

    def raised(self, error: BaseException) -> None:
        cause = cause_of(error, self._stage)
        self.make(f"failed: {cause}", key=cause.partition(type(error).__name__)[0] or cause)

    def hung(self) -> None:
        self.make("does not answer")

    def make(self, trouble: str, key: str | None = None) -> None:
        if (key := key or trouble) not in self._made and len(self._made) < 10:
            self._made.add(key)
            message = f"{title(self._stage)} {trouble}; the agent goes on"
            log.warning("%s", message)
            self._stage.context.tell(Feedback(self.t, None, "error", message))


class StandIn(stages.Stage):
    def __init__(self, stage: stages.Stage, remote: Remote | None) -> None:
        """With `remote`, `stage` is never opened here, and only says what the real one is like."""
        super().__init__(stage.options, stage.context)
        self.stage, self._remote = stage, remote
        self.failures = 0
        for name in ("name", "live", "interactive", "takes", "busy_until", "lookahead"):
            setattr(self, name, getattr(stage, name, None))
        self._complaints = Complaints(stage)
        self._worker: Worker | None = None
        self._late: deque[tuple[str, float, Future[Any]]] = deque()
        self._latest: dict[str, Any] = {}
        self._events: list[Event] = []
        self._is_broken = False

    def open(self) -> None:
        if self.context.live and self._remote is None:
            self._worker = Worker(self.name)
        self._ask("open", patience=TO_OPEN_OR_CLOSE)

    def close(self) -> None:
        self._end("close")

    def abort(self) -> None:
        with suppress(AwayError):
            self._end("abort")

    def overdue_events(self) -> list[Event]:
        """The events that the stage has given and the pipeline has not had yet."""
        self._collect()
        events, self._events = self._events, []
        return events

    def _end(self, method: str) -> None:
        self._collect()
        self._ask(method, patience=HUNG_AFTER if self._late else TO_OPEN_OR_CLOSE, waits=True)
        if self._late:
            self._complaints.hung()
        if self._worker:
            self._worker.end()

    def _start(self, method: str, *arguments: Any) -> Future[Any]:
        if self._remote:
            return self._remote(method, *arguments)
        assert self._worker is not None
        return self._worker.submit(partial(checked_call, self.stage, method, *arguments))

    def _wait(self, method: str, *arguments: Any) -> Any:
        """The stage's answer, however long it takes."""
        try:
            if self._remote:
                return self._remote(method, *arguments).result()
            return checked_call(self.stage, method, *arguments)
        except Exception as error:
            if not isinstance(error, MienError):
                error.add_note(f"This was raised by {title(self)}.")
            raise
        finally:
            self._take_after_stage()

    def _ask(
        self, method: str, *arguments: Any, patience: float = FOR_A_FRAME, waits: bool = False
    ) -> None:
        """Call the stage. Its answer goes to `_latest` or `_events`, now or when it comes."""
        if not self.context.live:
            self._keep(method, self._wait(method, *arguments))
        elif self._is_broken or len(self._late) > _BACKLOG:
            self.failures += 1
        else:
            future = self._start(method, *arguments)
            if waits or not self._late:
                wait([future], patience)
            if method == "open" and future.done() and _is_users(future.exception()):
                future.result()  # a mistake in the config, found before the run has begun
            self._late.append((method, time.monotonic(), future))
            self._collect()

    def _ask_if_free(self, method: str, *arguments: Any) -> Any:
        """For what is asked at every frame: a stage that is behind is not asked again."""
        self._collect()
        if self._late:
            self.failures += 1
        else:
            self._ask(method, *arguments)
        return self._latest.get(method)

    def _collect(self) -> None:
        while self._late and self._late[0][2].done():
            method, _, future = self._late.popleft()
            if (error := future.exception()) is None:
                self._keep(method, future.result())
                continue
            self.failures += 1
            if not isinstance(error, AwayError):  # the host is named once for all its stages
                self._is_broken |= method == "open" and self._remote is None
                self._complaints.raised(error)
        if self._late and time.monotonic() - self._late[0][1] > HUNG_AFTER:
            self._complaints.hung()
        self._take_after_stage()

    def _keep(self, method: str, answer: Any) -> None:
        if method in ("read", "appraise"):
            self._events += answer
        else:
            self._latest[method] = answer

    def _take_after_stage(self) -> None:
        self.busy_until, self.takes = self.stage.busy_until, self.stage.takes


def _is_users(error: BaseException | None) -> bool:
    return isinstance(error, MienError) and not isinstance(error, AwayError | StageError)


class Input(StandIn, stages.Input):
    def read(self, t: float) -> list[Event]:
        self._complaints.t = t
        self._ask_if_free("read", t)
        return self.overdue_events()

    def take(self, event: Event) -> None:
        self._ask("take", event)


class Voice(StandIn, stages.Voice):
    def __init__(self, stage: stages.Stage, remote: Remote | None) -> None:
        super().__init__(stage, remote)
        self.given_up: Future[None] = Future()
        """Set when the run ends, so that nobody waits for a sentence any more."""

    @property
    def language(self) -> str:
        assert isinstance(self.stage, stages.Voice)
        return self.stage.language

    def speak(self, text: str) -> Utterance:
        if not self.context.live:
            return cast(Utterance, self._wait("speak", text))
        future = self._start("speak", text)
        wait([future, self.given_up], _TO_SPEAK, "FIRST_COMPLETED")
        if not future.done():
            self._late.append(("speak", time.monotonic(), future))
            raise MienError(f"{title(self)} does not answer")
        if error := future.exception():
            raise MienError(f"{title(self)} failed: {cause_of(error, self.stage)}")
        return cast(Utterance, future.result())


class Appraisal(StandIn, stages.Appraisal):
    def appraise(self, event: Event) -> list[Event]:
        self._ask("appraise", event)
        return self.overdue_events()

    def affect(self, t: float) -> Affect | None:
        self._complaints.t = t
        affect: Affect | None = self._ask_if_free("affect", t)
        return affect


class Mapping(StandIn, stages.Mapping):
    def express(self, affect: Affect) -> Expression:
        return self._ask_if_free("express", affect) or Expression(np.zeros((1, len(UNITS))))


class Combination(StandIn, stages.Combination):
    def move(self, event: Event) -> None:
        self._ask("move", event)

    def speak(self, utterance: Utterance) -> None:
        self._ask("speak", utterance)

    def hush(self, t: float) -> None:
        self._ask("hush", t)

    def display(self, t: float, affect: Affect) -> Affect:
        self._complaints.t = t
        self._latest.pop("display", None)
        shown: Affect | None = self._ask_if_free("display", t, affect)
        return affect if shown is None else shown

    def combine(self, t: float, expression: Expression) -> Frame:
        self._collect()
        self._latest.pop("combine", None)
        frame: Frame | None = self._ask_if_free("combine", t, expression)
        return Frame(au=expression.units()) if frame is None else replace(frame)


class Renderer(StandIn, stages.Renderer):
    """Only for one on another host. On the wall clock its mailbox does the guarding."""

    def open(self) -> None:
        self._send("open")

    def render(self, frame: Frame) -> None:
        self._wait("render", frame)

    def speak(self, utterance: Utterance) -> None:
        self._send("speak", utterance)

    def hush(self, t: float) -> None:
        self._send("hush", t)

    def _end(self, method: str) -> None:
        try:
            self._wait(method)
        except AwayError:
            if not self.context.live:
                raise
            if path := stages.path_of(self):  # a host that left in good order has finished it
                log.warning("%s may be missing or incomplete: its host is gone", path)

    def _send(self, method: str, *arguments: Any) -> None:
        with suppress(*([AwayError] if self.context.live else [])):
            self._wait(method, *arguments)


def stand_in(stage: stages.Stage, remote: Remote | None = None) -> StandIn:
    kinds = (Input, Voice, Appraisal, Mapping, Combination, Renderer)
    return next(kind for kind in kinds if kind.kind == stage.kind)(stage, remote)
