"""The `bml` input."""

import logging
import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field

import mien
from mien.files import Source
from mien.formats.xml import holds_xml

if TYPE_CHECKING:
    from mien.plugins.input.bml.plans import Plan

log = logging.getLogger(__name__)

_AHEAD = 0.4  # seconds; events are handed over this early, and until then can be taken back


class Bml(mien.Input):
    """BML 1.0 and its dialects, EmotionML, and Bui's markup: from a file, or in `bml` events."""

    name = "bml"
    takes = (mien.events.Bml, mien.events.Stop)

    class Options(mien.Options):
        path: Path | None = Field(None, description="The file. Without it, only `bml` events.")
        targets: dict[str, tuple[float, float, float]] = Field(
            {}, description="Gaze targets by name: metres to the face's left, up and ahead."
        )

    options: Options

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return holds_xml(Source.read(path).start())

    def open(self) -> None:
        self._planner = ThreadPoolExecutor(1, "bml")  # planning waits for the voice
        self._planned: deque[tuple[mien.Event | None, Future[list[Plan]]]] = deque()
        self._events: list[mien.Event] = []
        self._cues: list[mien.Feedback] = []
        self._end = 0.0
        if self.options.path:
            self._plan(None, Source.read(self.options.path))
            self._planned[0][1].result()  # a mistake in a file is refused before the run

    def take(self, event: mien.events.Bml | mien.events.Stop) -> None:
        if isinstance(event, mien.events.Bml):
            self._plan(event, Source("bml", event.xml.encode(errors="replace"), "utf-8"))
        elif event.everything and event.id != self.name:
            self._take_back(event.t)

    def read(self, t: float) -> list[mien.Event]:
        now: list[mien.Event] = []
        while self._planned and (self._planned[0][1].done() or not self.context.live):
            event, plans = self._planned.popleft()
            try:
                for plan in plans.result():
                    now += self._begin(plan, t if event is None or self.context.live else event.t)
            except mien.MienError as error:
                log.warning("%s", error)
                self.context.tell(
                    mien.Feedback(t, event.id if event else None, "error", str(error))
                )
        while self._cues and self._cues[0].t <= t:
            self.context.tell(self._cues.pop(0))
        while self._events and self._events[0].t <= t + _AHEAD:
            now.append(self._events.pop(0))
        self.busy_until = t + 1 if self._planned else self._end
        return now

    def close(self) -> None:
        self._planner.shutdown(cancel_futures=True)

    def _plan(self, event: mien.Event | None, source: Source) -> None:
        from mien.plugins.input.bml.plans import read_plans

        plans = self._planner.submit(read_plans, source, self.context, self.options.targets)
        self._planned.append((event, plans))
        self.busy_until = math.inf if self.context.live else (event.t if event else 0) + 1

    def _begin(self, plan: "Plan", t: float) -> Iterator[mien.Event]:
        if plan.composition == "replace":
            self._take_back(t)
            yield mien.events.Stop(t=t, everything=True, id=self.name)
        start = max(t, self._end) if plan.composition == "append" else t
        for warning in plan.warnings:
            log.warning("%s", warning.message)
            self.context.tell(replace(warning, t=t))
        self._events += [event.model_copy(update={"t": start + event.t}) for event in plan.events]
        self._cues += [replace(cue, t=start + cue.t) for cue in plan.cues]
        self._events.sort(key=lambda event: event.t)
        self._cues.sort(key=lambda cue: cue.t)
        self._end = max(self._end, start + plan.length)

    def _take_back(self, t: float) -> None:
        for cue in self._cues:
            if cue.status == "ended":
                self.context.tell(mien.Feedback(t, cue.id, "stopped"))
        self._events, self._cues, self._end = [], [], t
