"""An agent: the stages of one config, on the virtual clock or the wall clock."""

import itertools
import logging
import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from mien.base.errors import MienError, UnavailableError
from mien.base.limits import LONGEST_RUN
from mien.core.config.checked import Config, check
from mien.core.config.draft import ConfigSource, Draft
from mien.core.messages.events import Event
from mien.core.messages.frames import Frame
from mien.core.runtime import guard as stand_in
from mien.core.runtime.bus import Bus
from mien.core.runtime.outlets import Mailbox, Outlet
from mien.core.runtime.pipeline import Count, Pipeline
from mien.core.stages.checks import is_built_in
from mien.core.stages.kinds import Renderer, Stage, path_of

if TYPE_CHECKING:
    from mien.core.net.hosts.hub import Hub

log = logging.getLogger(__name__)


class Agent:
    """Make one with `from_config`. Then call `step` from your own loop, or `run` once."""

    def __init__(self, config: Config) -> None:
        settings = config.settings
        self._context = config.context(stop=self.stop)
        self._config = config
        self._hub: Hub | None = None
        self._stages = self._place(config.make_stages(self._context))
        self._bus_settings = settings.bus
        if settings.bus is None:
            self._bus = Bus()
            self._pipeline = Pipeline(settings.name, self._stages, self._bus, self._context)
        else:
            from mien.core.net.server import ZmqBus

            self._bus = bus = ZmqBus(settings.bus)
            self._pipeline = bus.pipeline = Pipeline(
                settings.name, self._stages, bus, self._context
            )
        self._outlets: list[Outlet] = []
        self._cleanup = ExitStack()
        self._started = self._closed = self._stopping = self._failed = False
        self._stepped = 0.0
        self._in_background = settings.background_speech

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
        listening = self._bus_settings is not None and self._bus_settings.events
        return math.inf if listening else self._pipeline.end

    @property
    def counts(self) -> list[Count]:
        """Each stage's `kind` and `name`, and the messages it `took`, `gave` and `skipped`."""
        callers = [self._pipeline.callers] if self._bus_settings else []
        for stage, count in self._pipeline.counts.items():
            if isinstance(stage, stand_in.StandIn) and not isinstance(stage, Renderer):
                count.skipped = stage.failures
        return [*callers, *self._pipeline.counts.values()]

    def send(self, event: Mapping[str, Any] | Event) -> None:
        """Hand over an event, from any thread. A bad one raises MienError and changes nothing."""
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
            if not self._started:
                self._context.stepped = True
                self._open([stage for stage in self._stages if not stage.interactive])
                if dt > 0:
                    self._pipeline.tick(0.0)  # what renderers get starts at 0, as in a run
            self._bus.listen(0)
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
        needs_wall = self._bus_settings is not None or any(stage.live for stage in self._stages)
        self._context.live = needs_wall if live is None else live
        with self:
            self._open(self._stages)
            windows = [o for o in self._outlets if isinstance(o, Mailbox) and o.on_calling_thread]
            if windows:
                self._drive_behind(windows[0], duration)
            else:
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

    def _place(self, stages: list[Stage]) -> list[Stage]:
        """With stand-ins for stages on other hosts and for plugins. Mailboxes guard renderers."""
        hosts = [entry.host for entry in self._config.stages]
        placed: list[Stage] = []
        for index, (stage, host) in enumerate(zip(stages, hosts, strict=True)):
            if host is not None:
                remote = partial(self._call_host, host, hosts[:index].count(host), stage)
                placed.append(stand_in.stand_in(stage, remote))
            elif is_built_in(stage) or isinstance(stage, Renderer):
                placed.append(stage)
            else:
                placed.append(stand_in.stand_in(stage))
        return placed

    def _call_host(self, *call: Any) -> Future[Any]:
        assert self._hub is not None
        return self._hub.call_stage(*call)

    def _gather_hosts(self) -> None:
        from mien.core.net.hosts.hub import Hub

        self._hub = Hub(self._config, self._context, lambda: self.t)
        self._hub.start()
        self._cleanup.callback(self._hub.close)
        self._hub.gather(lambda: self._stopping)

    def _open(self, stages: list[Stage]) -> None:
        self._started = True
        if self._config.other_hosts:
            self._gather_hosts()
        self._pipeline.inputs = [source for source in self._pipeline.inputs if source in stages]
        # Renderers come last, so that a bad input is refused before any output is begun.
        for stage in stages:
            if not isinstance(stage, Renderer):
                stage.open()
                self._cleanup.callback(self._close_stage, stage)
        speaker = self._pipeline.speaker
        speaker.in_background = self.live or self._in_background
        speaker.carries_on = speaker.in_background or self._context.stepped
        self._cleanup.callback(speaker.close)
        if isinstance(speaker.voice, stand_in.Voice):
            self._cleanup.callback(speaker.voice.given_up.set_result, None)
        self._cleanup.callback(self._bus.close)
        self._bus.open()
        for stage in stages:
            if isinstance(stage, Renderer):
                self._open_outlet(stage)
        missing = [outlet.missing is not None for outlet in self._outlets]
        if any(missing) and all(missing) and self._bus_settings is None:
            raise self._missing_error()
        if any(missing) and self.live:  # the end of a live run is too late to hear of it
            log.warning("%s", self._missing_error())

    def _open_outlet(self, renderer: Renderer) -> None:
        count = self._pipeline.counts[renderer]
        outlet = Outlet(renderer, count)
        if self._context.live:
            outlet = Mailbox(renderer, count)
            is_first_window = not any(other.renderer.interactive for other in self._outlets)
            outlet.on_calling_thread = renderer.interactive and is_first_window
        self._outlets.append(outlet)
        self._cleanup.callback(lambda: outlet.close(failed=self._failed))
        outlet.open()
        if not outlet.missing:
            self._bus.subscribe("frame", outlet.put)
            self._bus.subscribe("utterance", partial(outlet.tell, renderer.speak))
            self._bus.subscribe("hush", partial(outlet.tell, renderer.hush))

    def _drive(self, duration: float | None) -> None:
        start = time.monotonic()
        for index in itertools.count():
            t = round(index / self._context.fps, 9)
            if duration is not None and t > duration:
                return
            if self._context.live:
                self._bus.listen(start + t - time.monotonic(), sooner=1 / self._context.fps)
            self._pipeline.tick(t)
            if (
                self._stopping
                or self._has_lost_all_outputs()
                or (duration is None and self._has_ended())
            ):
                return

    def _has_lost_all_outputs(self) -> bool:
        is_heard = self._bus_settings is not None or not self._outlets
        return not is_heard and all(outlet.is_lost for outlet in self._outlets)

    def _has_ended(self) -> bool:
        end = self.end
        if end > LONGEST_RUN and not self._context.live:
            busiest = max(self._stages, key=lambda stage: stage.busy_until)
            how = "never ends" if end == math.inf else f"goes on for {end:g} s, over a week"
            raise MienError(f"the {busiest.kind} {busiest.name!r} {how}: give a duration")
        return self.t >= end and self._pipeline.settled()

    def _drive_behind(self, window: Mailbox, duration: float | None) -> None:
        """The window keeps the calling thread, and the clock moves to another."""
        with ThreadPoolExecutor(1, "clock") as executor:
            clock = executor.submit(self._drive, duration)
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
        self._cleanup.close()
        if not failed and any(outlet.missing for outlet in self._outlets):
            raise self._missing_error()

    def _missing_error(self) -> UnavailableError:
        by_cause: dict[str, list[str]] = {}
        for outlet in self._outlets:
            if outlet.missing:
                what = path_of(outlet.renderer) or f"the {outlet.renderer.name} renderer"
                by_cause.setdefault(outlet.missing, []).append(str(what))
        lines = [f"left out {' and '.join(lost)}: {cause}" for cause, lost in by_cause.items()]
        return UnavailableError("\n".join(lines))
