"""An agent: the stages of one config, on the virtual clock or the wall clock."""

import itertools
import logging
import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import copy_context
from functools import partial
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from mien.base.errors import MienError, UnavailableError
from mien.base.file_use import current_use
from mien.base.limits import LONGEST_RUN
from mien.core.config.checked import Config, check
from mien.core.config.draft import ConfigSource, Draft
from mien.core.messages.events import Event
from mien.core.messages.frames import Frame
from mien.core.runtime.bus import Bus
from mien.core.runtime.guard import Count, Guard
from mien.core.runtime.pipeline import Observer, Pipeline
from mien.core.runtime.renderers import DirectRenderer, ThreadedRenderer
from mien.core.stages.kinds import Renderer, Stage

if TYPE_CHECKING:
    from mien.core.net.hosts.hub import Hub
    from mien.core.net.server import BusServer

log = logging.getLogger(__name__)


class Agent:
    """Make one with `from_config`. Then call `step` from your own loop, or `run` once."""

    def __init__(self, config: Config, observer: Observer | None = None) -> None:
        self._config, self._bus, self._files = config, Bus(), current_use()
        self._pipeline = Pipeline(config, self._bus, self.stop, self._call_host, observer)
        self._context = self._pipeline.context
        self._hub: Hub | None = None
        self._server: BusServer | None = None
        if config.settings.bus is not None:
            from mien.core.net import server

            self._server = server.BusServer(config.settings.bus, self._bus, self._pipeline)
        self._renderers: list[DirectRenderer] = []
        self._cleanup = ExitStack()
        self._started = self._closed = self._stopping = self._failed = False
        self._stepped = 0.0

    @classmethod
    def from_config(cls, config: ConfigSource, overrides: Mapping[str, Any] | None = None) -> Self:
        """From a TOML file, a ready config's name, or a dict. Overrides are keyed as in `--set`."""
        draft = Draft.load(config)
        for key, value in (overrides or {}).items():
            draft.override(key, value)
        return cls(check(draft))

    @property
    def t(self) -> float:
        """The time of the latest frame."""
        return self._pipeline.t

    @property
    def live(self) -> bool:
        """Whether `run` keeps to the wall clock. Known once it has begun."""
        return self._context.live

    @property
    def end(self) -> float:
        """The time until which something is known to go on; infinite while callers may send."""
        bus = self._config.settings.bus
        return math.inf if bus and bus.events else self._pipeline.end

    @property
    def counts(self) -> list[Count]:
        """Each stage's `kind` and `name`, and the messages it `took`, `gave` and `skipped`."""
        callers = [self._pipeline.callers] if self._server else []
        return callers + [guard.count for guard in self._pipeline.guards.values()]

    def send(self, event: Mapping[str, Any] | Event) -> None:
        """Hand over an event, from any thread. A bad one raises MienError and changes nothing."""
        with self._files.in_force():
            self._pipeline.submit(event)

    def subscribe(self, topic: str, handler: Callable[[Any], object]) -> None:
        """Call `handler` with each event, utterance, affect, expression, frame or feedback."""
        self._bus.subscribe(topic, handler)

    def step(self, dt: float) -> Frame:
        """Let `dt` seconds pass, and return the face. Opens no window and reads no stdin."""
        if not 0 <= dt <= LONGEST_RUN:
            raise MienError(f"step takes the seconds since the last step, up to a week, not {dt}")
        if self._closed:
            raise MienError("this agent is closed; make a new one")
        try:
            with self._files.in_force():
                if not self._started:
                    self._open(live=False, stepped=True)
                    if dt > 0:
                        self._pipeline.tick(0.0)  # what renderers get starts at 0, as in a run
                if self._server:
                    self._server.listen(0)
                self._stepped += dt
                return self._pipeline.tick(round(self._stepped, 9))
        except Exception:
            self._finish(failed=True)
            raise

    def run(self, duration: float | None = None, *, live: bool | None = None) -> None:
        """Run for `duration` seconds, or until the face has settled or `stop` is called; close.

        `live` chooses the wall clock or the virtual one. Left out, the clock is virtual unless a
        bus or a live stage needs the wall's.
        """
        if self._started:
            raise MienError("this agent has been started already; make a new one to run")
        if duration is not None and not 0 <= duration <= LONGEST_RUN:
            raise MienError(f"the duration must be from 0 seconds to a week, not {duration}")
        if live is None:
            live = self._server is not None or any(stage.live for stage in self._pipeline.guards)
        with self, self._files.in_force():
            self._open(live=live, stepped=False)
            for renderer in self._renderers:
                if isinstance(renderer, ThreadedRenderer) and renderer.on_calling_thread:
                    self._drive_behind(renderer, duration)
                    return
            self._drive(duration)

    def stop(self) -> None:
        """End `run` after the present frame, from any thread. Files are finished as usual."""
        self._stopping = True

    def close(self) -> None:
        """Finish the files and release the sockets. Raises if a renderer had to be left out."""
        self._finish(failed=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        # Ctrl-C keeps what there is so far. So does a live run, which cannot be had again.
        is_recording = self.live and self._pipeline.frame is not None
        self._finish(failed=isinstance(error, Exception) and not is_recording)

    def _call_host(self, *call: Any) -> Future[Any]:
        assert self._hub is not None
        return self._hub.call_stage(*call)

    def _gather_hosts(self) -> None:
        from mien.core.net.hosts.hub import Hub

        self._hub = Hub(self._config, self._context, lambda: self.t)
        self._hub.start()
        self._cleanup.callback(self._hub.close)
        self._hub.gather(lambda: self._stopping)

    def _open(self, *, live: bool, stepped: bool) -> None:
        self._started = True
        self._config.note_files()
        self._context.live, self._context.stepped = live, stepped
        if self._config.other_hosts:
            self._gather_hosts()
        # Renderers come last, so that a bad input is refused before any output is begun.
        self._pipeline.open(self._cleanup, self._close_stage)
        if self._server:
            self._cleanup.callback(self._server.close)
            self._server.open()
        for stage, guard in self._pipeline.guards.items():
            if isinstance(stage, Renderer) and not (stepped and stage.interactive):
                self._open_renderer(guard)
        missing = [renderer.missing is not None for renderer in self._renderers]
        if any(missing) and all(missing) and self._server is None:
            raise self._missing_error()
        if any(missing) and live:  # the end of a live run is too late to hear of it
            log.warning("%s", self._missing_error())

    def _open_renderer(self, guard: Guard) -> None:
        renderer = DirectRenderer(guard)
        if self.live:
            has_window = any(other.guard.stage.interactive for other in self._renderers)
            is_first_window = guard.stage.interactive and not has_window
            renderer = ThreadedRenderer(guard, on_calling_thread=is_first_window)
        self._renderers.append(renderer)
        self._cleanup.callback(lambda: renderer.close(failed=self._failed))
        renderer.open()
        if not renderer.missing:
            self._bus.subscribe("frame", renderer.put)
            self._bus.subscribe("utterance", partial(renderer.tell, "speak"))
            self._bus.subscribe("hush", partial(renderer.tell, "hush"))

    def _drive(self, duration: float | None) -> None:
        start = time.monotonic()
        for index in itertools.count():
            t = round(index / self._context.fps, 9)
            if duration is not None and t > duration:
                return
            if self.live and self._server:
                self._server.listen(start + t - time.monotonic(), sooner=1 / self._context.fps)
            elif self.live and (early := start + t - time.monotonic()) > 0:
                time.sleep(early)
            self._pipeline.tick(t)
            if (
                self._stopping
                or self._has_lost_all_outputs()
                or (duration is None and self._has_ended())
            ):
                return

    def _has_lost_all_outputs(self) -> bool:
        is_heard = self._server is not None or not self._renderers
        return not is_heard and all(renderer.is_lost for renderer in self._renderers)

    def _has_ended(self) -> bool:
        end = self.end
        if end > LONGEST_RUN and not self._context.live:
            busiest = max(self._pipeline.guards, key=lambda stage: stage.busy_until)
            how = "never ends" if end == math.inf else f"goes on for {end:g} s, over a week"
            raise MienError(f"the {busiest.kind} {busiest.name!r} {how}: give a duration")
        if (stated := self._pipeline.stated_end) > LONGEST_RUN and not self._context.live:
            raise MienError(f"the events go on for {stated:.0f} s, over a week: give a duration")
        return self.t >= end and self._pipeline.settled()

    def _drive_behind(self, window: ThreadedRenderer, duration: float | None) -> None:
        """The window keeps the calling thread, and the clock moves to another."""
        with ThreadPoolExecutor(1, "clock") as executor:
            clock = executor.submit(copy_context().run, self._drive, duration)
            clock.add_done_callback(lambda _: window.end(failed=False))
            try:
                window.serve()
            finally:
                self.stop()
            clock.result()

    def _close_stage(self, stage: Stage) -> None:
        (stage.abort if self._failed else stage.close)()

    def _finish(self, *, failed: bool) -> None:
        if self._closed:
            return
        self._closed, self._failed = True, failed
        with self._files.in_force():
            self._cleanup.close()
        if not failed and any(renderer.missing for renderer in self._renderers):
            raise self._missing_error()

    def _missing_error(self) -> UnavailableError:
        by_cause: dict[str, list[str]] = {}
        for renderer in self._renderers:
            if renderer.missing:
                what = renderer.path or f"the {renderer.guard.stage.name} renderer"
                by_cause.setdefault(renderer.missing, []).append(str(what))
        lines = [f"left out {' and '.join(lost)}: {cause}" for cause, lost in by_cause.items()]
        return UnavailableError("\n".join(lines))
