"""The queue of sentences: what is said next, and when."""

import itertools
import logging
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial
from unicodedata import normalize

import numpy as np

from mien.base.errors import MienError
from mien.base.limits import MOST_UNSAID
from mien.core.messages.emotions import find_emotion
from mien.core.messages.events import Say, Stop
from mien.core.messages.frames import Feedback
from mien.core.runtime.bus import Bus
from mien.core.runtime.speaking.cues import Cues, Speech
from mien.core.runtime.speaking.feelings import BREATH
from mien.core.runtime.speaking.intake import SoundIntake
from mien.core.runtime.speaking.sound_stream import SoundStream
from mien.core.runtime.speaking.synthesis import Synthesiser
from mien.core.runtime.speaking.transcript import Transcript
from mien.speech.script import Tag, split_sentences, take_tags
from mien.speech.sound import Utterance

log = logging.getLogger(__name__)

_PATIENCE = 3.0  # seconds to wait for the next piece of a text
_AHEAD = 3  # sentences that are synthesised before their turn


@dataclass
class _Streamed:
    sound: SoundStream
    text: Transcript = field(default_factory=Transcript)


@dataclass
class _Unfinished:
    """A speech whose next piece is still to come."""

    speech: Speech
    rest: str = ""
    last_piece: float = 0.0
    streamed: _Streamed | None = None


@dataclass
class _Line:
    """A sentence that waits for its turn. One with nothing to make marks the end of a speech."""

    speech: Speech
    t: float
    make: Callable[[], Utterance] | None = None
    tags: list[Tag] = field(default_factory=list)
    sound: Future[Utterance] | None = None
    is_timed: bool = False
    """Something else was scheduled by it, so it takes no breath first."""
    streamed: _Streamed | None = None
    """In place of `make`. It keeps the turn until its last piece has been played."""


class Speaker:
    def __init__(self, synthesiser: Synthesiser, cues: Cues, bus: Bus) -> None:
        self._synthesiser, self._cues, self._bus = synthesiser, cues, bus
        self._in_background = self._carries_on = False
        self._unfinished: dict[str | int | None, _Unfinished] = {}
        self._stopped: dict[str | int, float] = {}
        """Sounds that were stopped before their last piece, and when each was last heard of."""
        self._intake = SoundIntake()
        self._lines: deque[_Line] = deque()
        self._t = self._spoken_until = self._free_at = 0.0

    def open(self, *, in_background: bool, carries_on: bool) -> None:
        """In the background, frames go on while a sentence is made, and it starts when ready."""
        self._in_background, self._carries_on = in_background, in_background or carries_on

    @property
    def end(self) -> float:
        """A guess, where sentences are still to be synthesised."""
        return self._free_at + 2 * len(self._lines) if self._cues else 0.0

    def quiet_at(self) -> float:
        """When the voice will be free; infinite while that is not known."""
        return math.inf if self._lines else self._spoken_until

    def admit(self, event: Say, now: float) -> Say:
        """Refuses, as it is sent, a `say` that could not be spoken."""
        if event.audio and not event.audio.is_file():
            raise MienError(f"audio: there is no file {event.audio}")
        return self._intake.admit(event, now)

    def take(self, event: Say | Stop) -> None:
        if isinstance(event, Stop):
            self._stop(event.t, everything=event.everything)
        elif self._is_of_a_stopped_sound(event):
            return
        elif len(self._lines) < MOST_UNSAID:
            self._say(event)
        else:
            why = f"the sentences that wait to be said are at the limit of {MOST_UNSAID}"
            if not self._carries_on:
                raise MienError(why)
            self._bus.publish("feedback", Feedback(event.t, event.id, "error", why))

    def advance(self, t: float, lookahead: float) -> int:
        """Publish the utterances that start soon, and count them."""
        for text in list(self._unfinished.values()):
            given_up = text.last_piece + _PATIENCE
            if text.streamed:  # a service that is ahead of the sound may take its time
                is_playing = not text.streamed.sound.is_dry
                given_up = math.inf if is_playing else max(given_up, self._spoken_until + _PATIENCE)
            if t >= given_up:
                self._finish(self._unfinished.pop(text.speech.id), given_up)
        published = 0
        while self._lines:
            if streamed := self._lines[0].streamed:
                published += self._play(self._lines[0].speech, streamed, t)
                if not streamed.sound.is_done:
                    break
                self._end_stream(self._lines.popleft(), streamed, t)
            elif self._is_ready(self._lines[0], t + lookahead):
                published += self._begin(self._lines.popleft(), t)
            else:
                break
        self._t = t
        return published

    def between_frames(self) -> None:
        """In the background, sentences are begun here, so that they delay no frame."""
        if self._lines and self._in_background:
            self._work_ahead()

    def _say(self, event: Say) -> None:
        text = self._unfinished.pop(event.id, None)
        text = text or _Unfinished(self._cues.new_speech(event.id, event.t))
        if text.streamed or (event.is_sound and event.more):
            self._add_piece(text, event)
        elif event.audio or event.pcm16:
            words, tags = take_tags(event.text, find_emotion)
            make = partial(self._synthesiser.recorded, event, words)
            self._lines.append(_Line(text.speech, event.t, make, tags))
        elif known := self._synthesiser.rehearsed(event):
            self._lines.append(_Line(text.speech, event.t, lambda: replace(known), is_timed=True))
        else:
            sentences, text.rest = split_sentences(text.rest + event.text)
            self._queue(text.speech, event.t, sentences)
        text.last_piece = event.t
        if event.more:
            self._unfinished[event.id] = text
        else:
            self._finish(text, event.t)

    def _add_piece(self, text: _Unfinished, event: Say) -> None:
        if text.streamed is None:
            if event.sample_rate is None:  # an empty piece, whose rate is still to come
                text.rest += event.text
                return
            text.streamed = _Streamed(SoundStream(event.sample_rate))
            self._lines.append(_Line(text.speech, event.t, streamed=text.streamed))
        start = text.streamed.sound.received
        words = text.streamed.sound.add(event)
        text.streamed.text.add(text.rest + event.text, words, start, is_last=not event.more)
        text.rest = ""

    def _is_of_a_stopped_sound(self, event: Say) -> bool:
        """A service goes on sending for a while after an interruption."""
        self._stopped = {key: t for key, t in self._stopped.items() if event.t < t + _PATIENCE}
        if event.id is None or not event.is_sound or self._stopped.pop(event.id, None) is None:
            return False
        if event.more:
            self._stopped[event.id] = event.t
        return True

    def _play(self, speech: Speech, streamed: _Streamed, t: float) -> bool:
        sound = streamed.sound
        start = sound.published
        piece = sound.next_piece(t, not_before=max(self._spoken_until, self._t))
        if piece is None:
            return False
        self._cues.sounded(speech, piece)
        for at, mark in streamed.text.due(sound.published):
            self._cues.marked(speech, piece.t + max(at - start, 0), mark)
        self._spoken_until = self._free_at = piece.t + piece.duration
        self._bus.publish("utterance", piece)
        return True

    def _end_stream(self, line: _Line, streamed: _Streamed, t: float) -> None:
        end = max(self._spoken_until, t)
        if late := streamed.sound.words.take(math.inf):
            self._cues.sounded(line.speech, Utterance(np.zeros(0, "f4"), 1, late, t=end))
        self._cues.end_of_sound(line.speech, end)

    def _queue(self, speech: Speech, t: float, sentences: list[str]) -> None:
        for sentence in sentences:
            # Pieces that come as JSON may cut an emoji's surrogate pair in two.
            whole = sentence.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
            text, tags = take_tags(normalize("NFC", whole), find_emotion)
            self._lines.append(_Line(speech, t, partial(self._synthesiser.voiced, text), tags))

    def _finish(self, text: _Unfinished, t: float) -> None:
        if text.streamed:
            text.streamed.sound.complete()
            return
        self._queue(text.speech, t, [text.rest] if text.rest.strip() else [])
        self._lines.append(_Line(text.speech, t))

    def _work_ahead(self) -> None:
        for coming in itertools.islice(self._lines, _AHEAD):
            if coming.make and coming.sound is None:
                coming.sound = self._synthesiser.start(coming.make)
            if self._in_background and coming.sound and not coming.sound.done():
                return  # one at a time, so that a quick voice is done before the next frame

    def _is_ready(self, line: _Line, horizon: float) -> bool:
        if not self._in_background:
            self._work_ahead()
        if line.sound is None:
            return line.make is None
        is_due = self._turn_of(line) <= horizon
        return is_due and (line.sound.done() or not self._in_background)

    def _turn_of(self, line: _Line) -> float:
        return max(line.t, self._spoken_until if line.is_timed else self._free_at)

    def _begin(self, line: _Line, now: float) -> bool:
        if line.sound is None:
            self._cues.end(line.speech, max(self._spoken_until, line.t))
            return False
        try:
            utterance = line.sound.result()
        except MienError as error:
            if not self._carries_on:
                raise
            log.warning("%s; that part is not spoken", error)
            self._cues.failed(line.speech, now, str(error))
            return False
        utterance.t = start = max(self._turn_of(line), now if self._in_background else 0.0)
        self._cues.spoken(line.speech, utterance, line.tags)
        if not len(utterance.samples):
            return False
        self._spoken_until = start + utterance.duration
        last_sound = start + (utterance.phonemes[-1][2] if utterance.phonemes else 0)
        self._free_at = max(self._spoken_until, last_sound + BREATH)
        self._bus.publish("utterance", utterance)
        return True

    def _stop(self, t: float, *, everything: bool) -> None:
        if self._lines and self._lines[0].streamed:  # a stop that is scheduled is known early
            self.advance(t, 0)
        stopped = self._cues.stop(t, everything=everything)
        for line in self._lines:
            if line.speech in stopped and line.sound:
                line.sound.cancel()
        self._lines = deque(line for line in self._lines if line.speech not in stopped)
        for key, text in self._unfinished.items():
            if text.streamed and text.speech in stopped and key is not None:
                self._stopped[key] = t
        self._unfinished = {k: v for k, v in self._unfinished.items() if v.speech not in stopped}
        if stopped:
            self._intake.clear()
            self._spoken_until = self._free_at = min(self._free_at, t)
            self._bus.publish("hush", t)
