"""The speeches that are under way, and the feedback and feelings that wait for their times."""

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

from mien.core.messages.events import Event, Text
from mien.core.messages.frames import Feedback
from mien.core.runtime.speaking.directions import Staging
from mien.core.runtime.speaking.feelings import BREATH, SpeechFeelings
from mien.core.runtime.speaking.transcript import Mark
from mien.speech.script import words_of
from mien.speech.sound import Utterance

Cue = Feedback | Event


@dataclass(eq=False)
class Speech:
    """One `say`, or all the pieces of one."""

    id: str | int | None
    t: float
    feelings: SpeechFeelings = field(default_factory=SpeechFeelings)
    has_started: bool = False
    played: list[tuple[float, float]] = field(default_factory=list)
    """From when to when its sounds play, as far as they are published."""

    def heard_by(self, t: float) -> float:
        return sum(max(min(end, t) - start, 0) for start, end in self.played)


class Cues:
    def __init__(self) -> None:
        self._speeches: dict[Speech, None] = {}
        self._waiting: list[tuple[float, int, Speech, Cue]] = []
        self._order = itertools.count()

    def __bool__(self) -> bool:
        return bool(self._speeches or self._waiting)

    def new_speech(self, say_id: str | int | None, t: float) -> Speech:
        self._speeches[speech := Speech(say_id, t)] = None
        return speech

    def spoken(self, speech: Speech, utterance: Utterance, staging: Staging) -> None:
        self.sounded(speech, utterance)
        self._add(speech, *speech.feelings.of(utterance, staging.tags, staging.emoji))
        for place, event in staging.events:
            self._add(speech, _later(event, utterance.t + (place and utterance.time_at(place))))

    def sounded(self, speech: Speech, utterance: Utterance) -> None:
        self._start(speech, start := utterance.t)
        if speech.played and abs(speech.played[-1][1] - start) < 1e-6:
            start = speech.played.pop()[0]
        speech.played.append((start, utterance.t + utterance.duration))
        for word, begins, _ in utterance.words:
            t = utterance.t + min(begins, utterance.duration)
            self._add(speech, Feedback(t, speech.id, "word", word=word))

    def marked(self, speech: Speech, t: float, mark: Mark, staging: Staging) -> None:
        """Of a streamed sound. Under a tag, its words are not felt."""
        self._add(speech, *(_later(event, t) for _, event in staging.events))
        if staging.tags:
            self._add(speech, *speech.feelings.from_now(t, staging.tags))
        elif words_of(mark.text) and not speech.feelings.lasting:
            self._add(speech, Text(t=t, text=mark.text.strip(), hold=mark.seconds))

    def end_of_sound(self, speech: Speech, t: float) -> None:
        self._add(speech, *speech.feelings.ended_at(t + BREATH))
        self.end(speech, t)

    def failed(self, speech: Speech, t: float, why: str) -> None:
        self._add(speech, Feedback(t, speech.id, "error", why))

    def end(self, speech: Speech, t: float) -> None:
        self._start(speech, t)
        self._add(speech, Feedback(t, speech.id, "ended"))

    def stop(self, t: float, *, everything: bool) -> set[Speech]:
        """Returns the speeches that are cut short: those begun by `t`, or later ones too."""
        ending = {speech for at, _, speech, cue in self._waiting if at <= t and _is_end(cue)}
        in_order = [s for s in self._speeches if (everything or s.t <= t) and s not in ending]
        stopped = set(in_order)
        self._waiting = sorted(cue for cue in self._waiting if cue[0] < t or cue[2] not in stopped)
        for speech in in_order:
            told = Feedback(t, speech.id, "stopped", heard=speech.heard_by(t))
            self._add(speech, *speech.feelings.ended_at(t), told)
        return stopped

    def due(self, t: float) -> Iterator[Cue]:
        while self._waiting and self._waiting[0][0] <= t:
            _, _, speech, cue = heapq.heappop(self._waiting)
            yield cue
            if _is_end(cue):
                self._speeches.pop(speech, None)

    def _start(self, speech: Speech, t: float) -> None:
        if not speech.has_started:
            speech.has_started = True
            self._add(speech, Feedback(t, speech.id, "started"))

    def _add(self, speech: Speech, *cues: Cue) -> None:
        for cue in cues:
            heapq.heappush(self._waiting, (cue.t, next(self._order), speech, cue))


def _later(event: Event, by: float) -> Event:
    return event.model_copy(update={"t": event.t + by})


def _is_end(cue: Cue) -> bool:
    return isinstance(cue, Feedback) and cue.status in ("ended", "stopped")
