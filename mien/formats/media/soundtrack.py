"""Utterances laid out in agent time, as one stream of samples for a file."""

import numpy as np

from mien.speech.resampling import resampled
from mien.speech.sound import Samples, Utterance

RATE = 44100

_FADE = RATE // 200  # samples; a sound that is cut short would click


class Soundtrack:
    def __init__(self) -> None:
        self._sounds: list[tuple[int, Samples]] = []
        self.taken = 0
        """How many samples have been handed out."""

    def add(self, utterance: Utterance) -> None:
        samples = resampled(utterance.samples, utterance.sample_rate, RATE)
        self._sounds.append((round(utterance.t * RATE), samples))

    def hush(self, t: float) -> None:
        cut = max(round(t * RATE), self.taken)
        self._sounds = [
            (start, samples[: cut + _FADE - start].copy())
            for start, samples in self._sounds
            if start < cut
        ]
        for start, samples in self._sounds:
            tail = samples[cut - start :]
            tail *= np.linspace(1, 0, _FADE, dtype="f4")[: len(tail)]

    def take(self, t: float) -> Samples:
        """The samples from where the last call ended up to time `t`."""
        first, self.taken = self.taken, max(round(t * RATE), self.taken)
        mixed = np.zeros(self.taken - first, "f4")
        for start, samples in self._sounds:
            part = samples[max(first - start, 0) : max(self.taken - start, 0)]
            mixed[max(start - first, 0) :][: len(part)] += part
        self._sounds = [(start, s) for start, s in self._sounds if start + len(s) > self.taken]
        return mixed
