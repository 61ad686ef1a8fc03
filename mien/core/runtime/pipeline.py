"""Wires the stages from input to combination to the bus, and moves them through time."""

import heapq
import itertools
import logging
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mien.base.errors import MienError
from mien.base.limits import LONGEST_RUN
from mien.core.messages.affect import Affect, merge
from mien.core.messages.emotions import EMOTIONS
from mien.core.messages.events import Emotion, Event, Say, Stop, Text
from mien.core.messages.frames import Explanation, Expression, Feedback, Frame
from mien.core.runtime.bus import Bus
from mien.core.runtime.guard import StandIn
from mien.core.runtime.speaker import Speaker
from mien.core.stages.checks import title
from mien.core.stages.kinds import Appraisal, Combination, Context, Input, Mapping, Stage, Voice
from mien.face.units import Levels

log = logging.getLogger(__name__)

_STILL = 0.02  # an affect that changes less in a second has settled
_PATIENCE = 30.0  # seconds to wait for that, since an appraisal may never rest
_DIRECTED_FOR = 2.0  # seconds that an emotion event with no `hold` is taken to last
MOST_WAITING = 200_000  # events from callers that are held for later


@dataclass
class Count:
    """How many messages one stage took and gave."""

    kind: str
    name: str
    took: int = 0
    gave: int = 0
    skipped: int = 0


class Pipeline:
    def __init__(self, name: str, stages: list[Stage], bus: Bus, context: Context) -> None:
        self.name = name
        self.t = 0.0
        self.frame: Frame | None = None
        self.counts = {stage: Count(stage.kind, stage.name) for stage in stages}
        self.callers = Count("bus", "events")
        self.inputs = [stage for stage in stages if isinstance(stage, Input)]
        self._appraisals = [stage for stage in stages if isinstance(stage, Appraisal)]
        self._mapping = next(stage for stage in stages if isinstance(stage, Mapping))
        self._combination = next(stage for stage in stages if isinstance(stage, Combination))
        voice = next(stage for stage in stages if isinstance(stage, Voice))
        self.speaker = Speaker(voice, bus, self._feel_speech)
        context.rehearse = self.speaker.rehearse
        context.quiet_at = self.speaker.quiet_at
        self._told: deque[Feedback | Explanation | Event] = deque()  # from any thread
        context.tell = self._told.append
        self._takers: list[Stage] = [*self.inputs, *self._appraisals, voice, self._combination]
        self._slow_appraisals = [
            (index, taker)
            for index, taker in enumerate(self._takers)
            if isinstance(taker, StandIn) and isinstance(taker, Appraisal)
        ]
        self._bus = bus
        self._context = context
        self._lock = threading.RLock()  # `Agent.send` may come from any thread
        self._waiting: list[tuple[float, int, int, Event]] = []  # when, which taker, order, what
        self._order = itertools.count()
        self._last_event = 0.0
        self._directed: dict[tuple[str, float], tuple[float, float]] = {}
        """From when to when each emotion was asked for. One for now replaces the one before."""
        self._prune_at = 100
        self._warned: set[str] = set()
        self._affect = self._earlier_affect = merge([])
        self._earlier_t = 0.0
        bus.subscribe("event", self._schedule)
        bus.subscribe("utterance", self._combination.speak)
        bus.subscribe("hush", self._combination.hush)
        bus.subscribe("affect", self._express)
        bus.subscribe("expression", self._combine)

    def submit(self, data: object, *, from_caller: bool = False) -> Feedback | None:
        """Check an event and put it on the bus. Returns a warning if it can have no effect."""
        with self._lock:
            self.callers.took += from_caller
            event = _not_before(self._context.parse_event(data, now=self.t), self.t)
            if event.t > self.t + LONGEST_RUN:
                raise MienError(f"t = {event.t:g} is over a week ahead; the agent is at {self.t:g}")
            if from_caller and event.t > self.t and len(self._waiting) >= MOST_WAITING:
                raise MienError(f"{MOST_WAITING} events are waiting for their time already")
            self.callers.gave += from_caller
            if event.agent not in (None, self.name):
                return self._warn(
                    event, f"events for the agent {event.agent!r} are not for {self.name!r}"
                )
            if isinstance(event, Say) and event.audio and not event.audio.is_file():
                raise MienError(f"audio: there is no file {event.audio}")
            if isinstance(event, Emotion):
                self._note_directed(event)
            self._bus.publish("event", event)
            return self._warn_if_untaken(event, self._takers)

    def tick(self, t: float) -> Frame:
        """Move every stage on to time `t`, and publish the frame."""
        with self._lock:
            for source in self.inputs:
                for event in source.read(t) or ():
                    self.counts[source].gave += 1
                    self._submit_from(source, event)
            self._earlier_t, self.t = self.t, t
            self._publish_told()
            for index, appraisal in self._slow_appraisals:
                self._pass_on(appraisal.overdue_events(), index, t)
            self._hand_over_due()
            if self.speaker.is_busy:
                spoken = self.speaker.advance(t, self._combination.lookahead)
                self.counts[self.speaker.voice].gave += spoken
                self._hand_over_due()  # what the words make the agent feel
            self._bus.publish("affect", merge(list(self._affects())))
            self._publish_told()
            if self.speaker.in_background:
                self.speaker.work_ahead()
            assert self.frame is not None
            return self.frame

    @property
    def end(self) -> float:
        """The time until which something is known to go on."""
        speech = self.speaker.end if self.speaker.is_busy else 0.0
        return max(self._last_event, speech, *(stage.busy_until for stage in self.counts))

    def settled(self) -> bool:
        """Nothing more is to come, and the feeling has stopped moving."""
        end = self.end
        if self.t < end or self._waiting or self.speaker.is_busy:
            return False
        change = abs(self._affect.emotions - self._earlier_affect.emotions).max()
        return bool(change <= _STILL * (self.t - self._earlier_t)) or self.t > end + _PATIENCE

    def _submit_from(self, source: Input, event: Event) -> None:
        try:
            self.submit(event)
        except MienError as error:
            if not self._context.live:
                raise
            self._warn(event, f"{title(source)} gives events that are refused: {error}")

    def _publish_told(self) -> None:
        while self._told:
            message = self._told.popleft()
            if isinstance(message, Event):
                self._schedule(_not_before(message, self.t))
            else:
                is_feedback = isinstance(message, Feedback)
                self._bus.publish("feedback" if is_feedback else "explanation", message)

    def _schedule(self, event: Event, first: int = 0) -> None:
        self._last_event = max(self._last_event, event.t)
        for index in range(first, len(self._takers)):
            taker = self._takers[index]
            if isinstance(event, taker.takes):
                looks_ahead = not isinstance(taker, Appraisal)
                early = self._combination.lookahead if looks_ahead else 0.0
                heapq.heappush(self._waiting, (event.t - early, index, next(self._order), event))

    def _note_directed(self, event: Emotion) -> None:
        lasts = _DIRECTED_FOR if event.hold is None else (event.onset or 0) + event.hold
        self._directed[event.name, event.t * (event.t > self.t)] = (event.t, event.t + lasts)
        if len(self._directed) > self._prune_at:
            self._directed = {
                key: span for key, span in self._directed.items() if span[1] >= self.t
            }
            self._prune_at = 2 * len(self._directed) + 100

    def _feel_speech(self, event: Event) -> None:
        """A guess from the words never overrules an emotion that the caller asked for."""
        is_directed = any(
            start <= event.t + 0.5 and event.t <= end for start, end in self._directed.values()
        )
        if not (isinstance(event, Text) and is_directed):
            self._schedule(event)

    def _hand_over_due(self) -> None:
        while self._waiting and self._waiting[0][0] <= self.t:
            _, taker, _, event = heapq.heappop(self._waiting)
            self._hand_over(event, taker)

    def _hand_over(self, event: Event, index: int) -> None:
        taker = self._takers[index]
        self.counts[taker].took += 1
        if isinstance(taker, Combination):
            taker.move(event)
        elif isinstance(taker, Appraisal):
            self._pass_on(taker.appraise(event) or (), index, event.t)
        elif isinstance(taker, Input):
            taker.take(event)
        elif isinstance(event, Say | Stop):
            self.speaker.take(event)

    def _pass_on(self, events: Iterable[object], index: int, t: float) -> None:
        """An appraisal's own events go to the stages after it."""
        for data in events:
            self.counts[self._takers[index]].gave += 1
            emitted = _not_before(self._context.parse_event(data), t)
            self._schedule(emitted, first=index + 1)
            self._warn_if_untaken(emitted, self._takers[index + 1 :])

    def _affects(self) -> Iterator[Affect]:
        for appraisal in self._appraisals:
            affect = appraisal.affect(self.t)
            if affect is not None:
                self.counts[appraisal].gave += 1
                yield affect

    def _express(self, affect: Affect) -> None:
        self._earlier_affect, self._affect = self._affect, affect
        expression = self._mapping.express(self._combination.display(self.t, affect))
        count = self.counts[self._mapping]
        count.took += 1
        count.gave += 1
        self._bus.publish("expression", expression)

    def _combine(self, expression: Expression) -> None:
        frame = self._combination.combine(self.t, expression)
        count = self.counts[self._combination]
        frame.t, frame.seq, frame.agent = self.t, count.gave, self.name
        count.took += 1
        count.gave += 1
        affect = self._affect
        frame.emotions = Levels.of(EMOTIONS, affect.emotions[0].tolist())
        frame.pad = tuple(affect.pad[0].tolist())
        if affect.felt:
            frame.felt = Levels.of(affect.felt, [float(level[0]) for level in affect.felt.values()])
        frame.vocabulary = affect.vocabulary
        if self._context.detail:
            frame.native = expression.native_values()
        self.frame = frame
        self._bus.publish("frame", frame)

    def _warn_if_untaken(self, event: Event, takers: Iterable[Stage]) -> Feedback | None:
        if any(isinstance(event, taker.takes) for taker in takers):
            return None
        return self._warn(event, f"no stage of this agent takes {event.type!r} events")

    def _warn(self, event: Event, message: str) -> Feedback:
        if message not in self._warned and len(self._warned) < 100:
            self._warned.add(message)
            log.warning("%s; they have no effect", message)
        feedback = Feedback(self.t, event.id, "warning", message)
        self._bus.publish("feedback", feedback)
        return feedback


def _not_before(event: Event, t: float) -> Event:
    return event if event.t >= t else event.model_copy(update={"t": t})
