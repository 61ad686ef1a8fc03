"""From `say` events to utterances: sentence by sentence, with tags and feedback at their words."""

import heapq
import itertools
import logging
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from unicodedata import normalize

import numpy as np

from mien.base.errors import MienError
from mien.base.limits import MOST_UNSAID
from mien.core.messages import events
from mien.core.messages.emotions import NEUTRAL, find_emotion
from mien.core.messages.frames import Feedback
from mien.core.runtime.bus import Bus
from mien.core.stages.kinds import Voice
from mien.speech.script import Tag, split_sentences, take_tags, words_of
from mien.speech.sound import Utterance, read_sound

log = logging.getLogger(__name__)

_BREATH = 0.3  # seconds of silence between sentences, at least
_PATIENCE = 3.0  # seconds to wait for the next piece of a text
_AHEAD = 3  # sentences that are synthesised before their turn
_TAG_ONSET = 0.3


@dataclass(eq=False)
class _Speech:
    """One `say`, or all the pieces of one."""

    id: str | int | None
    t: float
    rest: str = ""
    last_piece: float = 0.0
    tags: list[Tag] = field(default_factory=list)
    """The latest, which last into the following sentences."""
    felt: set[str] = field(default_factory=set)
    has_started: bool = False


@dataclass
class _Line:
    """A sentence that waits for its turn. One with nothing to make marks the end of a speech."""

    speech: _Speech
    t: float
    make: Callable[[], Utterance] | None = None
    tags: list[Tag] = field(default_factory=list)
    sound: Future[Utterance] | None = None
    is_timed: bool = False
    """Something else was scheduled by it, so it takes no breath first."""


class Speaker:
    def __init__(self, voice: Voice, bus: Bus, feel: Callable[[events.Event], None]) -> None:
        """`feel` takes the events that tags and sentences become."""
        self.voice = voice
        self.in_background = False
        """Frames go on while a sentence is being made, and it starts when it is ready."""
        self.carries_on = False
        """A sentence that cannot be made is answered with an error, and does not end the run."""
        self._bus, self._feel = bus, feel
        # One thread, since voices need not be safe for more.
        self._worker = ThreadPoolExecutor(1, "voice")
        self._unfinished: dict[str | int | None, _Speech] = {}
        self._lines: deque[_Line] = deque()
        self._speeches: list[_Speech] = []
        self._cues: list[tuple[float, int, _Speech, Feedback | events.Event]] = []
        self._order = itertools.count()
        self._spoken_until = self._free_at = 0.0
        self._rehearsed: dict[tuple[object, str], Utterance] = {}

    @property
    def is_busy(self) -> bool:
        return bool(self._speeches or self._cues)

    @property
    def end(self) -> float:
        """A guess, where sentences are still to be synthesised."""
        return self._free_at + 2 * len(self._lines)

    def quiet_at(self) -> float:
        """When the voice will be free; infinite while that is not known."""
        return math.inf if self._lines else self._spoken_until

    def rehearse(self, text: str, say_id: str) -> Utterance:
        """How a text will sound. A `say` with this text and id is then spoken so, in one piece."""
        utterance = self._worker.submit(self._voiced, text).result()
        self._rehearsed = dict([*self._rehearsed.items()][-50:]) | {(say_id, text): utterance}
        return utterance

    def take(self, event: events.Say | events.Stop) -> None:
        if isinstance(event, events.Stop):
            self._stop(event.t, everything=event.everything)
            return
        if len(self._lines) >= MOST_UNSAID:
            why = f"the sentences that wait to be said are at the limit of {MOST_UNSAID}"
            if not self.carries_on:
                raise MienError(why)
            self._bus.publish("feedback", Feedback(event.t, event.id, "error", why))
            return
        speech = self._unfinished.pop(event.id, None)
        if speech is None:
            self._speeches.append(speech := _Speech(event.id, event.t))
        if event.audio is not None:
            text, tags = take_tags(event.text, find_emotion)
            self._lines.append(_Line(speech, event.t, lambda: self._recorded(event, text), tags))
        elif rehearsed := self._rehearsed.get((event.id, event.text)):
            self._lines.append(_Line(speech, event.t, lambda: replace(rehearsed), is_timed=True))
        else:
            sentences, speech.rest = split_sentences(speech.rest + event.text)
            self._queue(speech, event.t, sentences)
        speech.last_piece = event.t
        if event.more:
            self._unfinished[event.id] = speech
        else:
            self._finish(speech, event.t)

    def advance(self, t: float, lookahead: float) -> int:
        """Publish the utterances that start soon, and the cues that are due; count the former."""
        for speech in [s for s in self._unfinished.values() if t >= s.last_piece + _PATIENCE]:
            self._finish(self._unfinished.pop(speech.id), speech.last_piece + _PATIENCE)
        published = 0
        while self._lines and self._is_ready(self._lines[0], t + lookahead):
            published += self._begin(self._lines.popleft(), t)
        while self._cues and self._cues[0][0] <= t:
            _, _, speech, cue = heapq.heappop(self._cues)
            if isinstance(cue, Feedback):
                self._bus.publish("feedback", cue)
                if cue.status in ("ended", "stopped") and speech in self._speeches:
                    self._speeches.remove(speech)
            else:
                self._feel(cue)
        return published

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)

    def _queue(self, speech: _Speech, t: float, sentences: list[str]) -> None:
        for sentence in sentences:
            # Pieces that come as JSON may cut an emoji's surrogate pair in two.
            whole = sentence.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
            text, tags = take_tags(normalize("NFC", whole), find_emotion)
            self._lines.append(_Line(speech, t, partial(self._voiced, text), tags))

    def _finish(self, speech: _Speech, t: float) -> None:
        self._queue(speech, t, [speech.rest] if speech.rest.strip() else [])
        self._lines.append(_Line(speech, t))

    def _voiced(self, text: str) -> Utterance:
        if not words_of(text):
            return Utterance(np.zeros(0, "f4"), 16000, text=text)
        return self._timed(self.voice.speak(text), text)

    def _recorded(self, event: events.Say, text: str) -> Utterance:
        assert event.audio is not None
        utterance = read_sound(event.audio)
        utterance.words, utterance.phonemes = list(event.words), list(event.phonemes)
        latest = max((end for _, _, end in [*event.words, *event.phonemes]), default=0)
        if latest > utterance.duration + 0.5:
            raise MienError(
                f"{event.audio}: it lasts {utterance.duration:.2f} s, but its times run to "
                f"{latest:g}; they are in seconds"
            )
        return self._timed(utterance, text or " ".join(word for word, _, _ in event.words))

    def _timed(self, utterance: Utterance, text: str) -> Utterance:
        from mien.speech.align import complete

        utterance = replace(
            utterance,
            text=text,
            samples=np.nan_to_num(np.asarray(utterance.samples, "f4"), posinf=1, neginf=-1),
        )
        complete(utterance, self.voice.language)
        return utterance

    def work_ahead(self) -> None:
        """Start on the next sentences. In the background, do it between frames and not in one."""
        for coming in itertools.islice(self._lines, _AHEAD):
            if coming.make and coming.sound is None:
                coming.sound = self._worker.submit(coming.make)
            if self.in_background and coming.sound and not coming.sound.done():
                return  # one at a time, so that a quick voice is done before the next frame

    def _is_ready(self, line: _Line, horizon: float) -> bool:
        if not self.in_background:
            self.work_ahead()
        if line.sound is None:
            return line.make is None
        is_due = self._turn_of(line) <= horizon
        return is_due and (line.sound.done() or not self.in_background)

    def _turn_of(self, line: _Line) -> float:
        return max(line.t, self._spoken_until if line.is_timed else self._free_at)

    def _begin(self, line: _Line, now: float) -> bool:
        speech = line.speech
        start = max(self._turn_of(line), now if self.in_background else 0.0)
        if line.sound is None:
            end = max(self._spoken_until, line.t)
            self._start(speech, end)
            self._cue(speech, Feedback(end, speech.id, "ended"))
            return False
        try:
            utterance = line.sound.result()
        except MienError as error:
            if not self.carries_on:
                raise
            log.warning("%s; that part is not spoken", error)
            self._cue(speech, Feedback(now, speech.id, "error", str(error)))
            return False
        utterance.t = start
        self._start(speech, start)
        for word, begins, _ in utterance.words:
            self._cue(
                speech,
                Feedback(start + min(begins, utterance.duration), speech.id, "word", word=word),
            )
        self._cue_feelings(line, utterance)
        if not len(utterance.samples):
            return False
        self._spoken_until = start + utterance.duration
        last_sound = start + (utterance.phonemes[-1][2] if utterance.phonemes else 0)
        self._free_at = max(self._spoken_until, last_sound + _BREATH)
        self._bus.publish("utterance", utterance)
        return True

    def _cue_feelings(self, line: _Line, utterance: Utterance) -> None:
        """A tag holds until the next one, or to the end of the speech."""
        speech, tags = line.speech, line.tags
        if not (tags and tags[0].place == 0):
            tags = [*(replace(tag, place=0) for tag in speech.tags), *tags]
        times = [utterance.t + (tag.place and utterance.time_at(tag.place)) for tag in tags]
        end = utterance.t + utterance.duration + _BREATH
        for tag, t in zip(tags, times, strict=True):
            # Tags side by side are a blend, and end together.
            until = next((later for later in times if later > t), end)
            hold = max(until - t - _TAG_ONSET, 0.0 if until < end else 0.6)
            feeling = {"name": tag.name, "intensity": tag.intensity, "onset": _TAG_ONSET}
            self._cue(speech, events.Emotion.model_validate({"t": t, "hold": hold, **feeling}))
        if tags:
            speech.tags = [t for t in tags if t.place == tags[-1].place and t.name != NEUTRAL]
            speech.felt |= {tag.name for tag in tags if tag.name != NEUTRAL}
        elif utterance.text:
            text = {"t": utterance.t, "text": utterance.text, "hold": utterance.duration}
            self._cue(speech, events.Text.model_validate(text))

    def _start(self, speech: _Speech, t: float) -> None:
        if not speech.has_started:
            speech.has_started = True
            self._cue(speech, Feedback(t, speech.id, "started"))

    def _cue(self, speech: _Speech, cue: Feedback | events.Event) -> None:
        heapq.heappush(self._cues, (cue.t, next(self._order), speech, cue))

    def _stop(self, t: float, *, everything: bool) -> None:
        ending = {s for at, _, s, cue in self._cues if at <= t and _is_end(cue)}
        stopped = dict.fromkeys(
            s for s in self._speeches if (everything or s.t <= t) and s not in ending
        )
        for line in self._lines:
            if line.speech in stopped and line.sound:
                line.sound.cancel()
        self._lines = deque(line for line in self._lines if line.speech not in stopped)
        self._unfinished = {key: s for key, s in self._unfinished.items() if s not in stopped}
        self._cues = sorted(cue for cue in self._cues if cue[0] < t or cue[2] not in stopped)
        for speech in stopped:
            for name in sorted(speech.felt):  # they were to be held until its end
                self._cue(
                    speech, events.Emotion(t=t, name=name, intensity=0, onset=0.5, hold=0, decay=0)
                )
            self._cue(speech, Feedback(t, speech.id, "stopped"))
        if stopped:
            self._spoken_until = self._free_at = min(self._free_at, t)
            self._bus.publish("hush", t)


def _is_end(cue: Feedback | events.Event) -> bool:
    return isinstance(cue, Feedback) and cue.status in ("ended", "stopped")
