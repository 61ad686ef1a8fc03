"""How loud and how high a voice is, against what is usual for it."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from mien.speech.pitch import WINDOW, pitch_of
from mien.speech.sound import Utterance
from mien.speech.visemes import VOWELS, viseme_spans

STEP = 0.02  # seconds between readings

_MEMORY = 150  # readings of vowels that make what is usual: about eight seconds of speech
_NEW_VOICE = 1.0  # seconds without sound, after which the level may be another
_PITCH_RATE = 8000  # Hz; enough for a pitch, and quicker
_NOTHING = np.zeros(1, "f4")


@cache
def _averaging(count: int) -> np.ndarray:
    return np.full(count, 1 / count, "f4")


class Reading(NamedTuple):
    t: float
    decibels: float
    """Above the voice's usual vowel."""
    semitones: float | None
    """Above its usual pitch. Only a voiced vowel has it."""


@dataclass
class _Usual:
    value: float = 0.0
    count: int = 0

    def add(self, value: float) -> None:
        self.count = min(self.count + 1, _MEMORY)
        self.value += (value - self.value) / self.count


class Prosody:
    """Sound is read only as it plays, so that a long file holds up no frame."""

    def __init__(self) -> None:
        self._sounds: deque[Utterance] = deque()
        self._vowels: deque[tuple[float, float]] = deque()
        self._loudness, self._pitch = _Usual(), _Usual()
        self._t = -math.inf

    def add(self, utterance: Utterance) -> None:
        self._sounds.append(utterance)
        for name, start, end in viseme_spans(utterance.phonemes):
            if name in VOWELS:
                self._vowels.append((utterance.t + start, utterance.t + end))

    def cut(self, t: float) -> None:
        """Nothing is said from `t` on."""
        self._sounds = deque(
            replace(sound, samples=sound.samples[: round((t - sound.t) * sound.sample_rate)])
            for sound in self._sounds
            if sound.t < t
        )
        self._vowels = deque((start, min(end, t)) for start, end in self._vowels if start < t)

    def until(self, t: float) -> Iterator[Reading]:
        """The readings that are new, up to `t`."""
        while self._sounds and (due := max(self._t + STEP, self._sounds[0].t)) <= t:
            if self._sounds[0].t + self._sounds[0].duration <= due - WINDOW / 2:
                self._sounds.popleft()
                continue
            if due - self._t > _NEW_VOICE:
                self._loudness, self._pitch = _Usual(), _Usual()
            self._t = due
            yield self._read(due)

    def _read(self, t: float) -> Reading:
        while self._vowels and self._vowels[0][1] <= t:
            self._vowels.popleft()
        window, rate = self._window(t - WINDOW / 2, t + WINDOW / 2)
        centred = window - np.add.reduce(window) / len(window)  # `var` takes five times as long
        power = float(centred.dot(centred)) / len(window)
        decibels, semitones = 10 * math.log10(power + 1e-10), None
        if self._vowels and self._vowels[0][0] <= t:
            self._loudness.add(decibels)
            thinning = max(rate // _PITCH_RATE, 1)
            groups = window[len(window) % thinning :].reshape(-1, thinning)
            thinned = groups.dot(_averaging(thinning))
            if pitch := pitch_of(thinned, rate // thinning):
                self._pitch.add(semitones := 12 * math.log2(pitch))
                semitones -= self._pitch.value
        return Reading(t, decibels - self._loudness.value if self._loudness.count else 0, semitones)

    def _window(self, start: float, end: float) -> tuple[np.ndarray, int]:
        parts, rate = [_NOTHING], self._sounds[0].sample_rate  # 0, lest it be empty
        for sound in self._sounds:
            if sound.t >= end or sound.sample_rate != rate:
                break
            first, last = round((start - sound.t) * rate), round((end - sound.t) * rate)
            parts.append(sound.samples[max(first, 0) : last])
        return np.concatenate(parts), rate
