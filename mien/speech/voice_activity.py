"""Tells a voice from silence and noise, as the sound comes, by the model that reads lips."""

from collections import deque
from typing import NamedTuple

import numpy as np

from mien.speech.lips import FRAME, RATE, VisemeScorer
from mien.speech.pitch import WINDOW, pitch_of
from mien.speech.resampling import Resampler
from mien.speech.sound import Samples

STEP = 2 * FRAME  # seconds

# All ours. Clatter and hiss may pass for consonants, so speech is what lies near a vowel.
_VOWEL_WITHIN = 0.3  # seconds
_VOWEL_BAND = slice(round(100 * WINDOW), round(1000 * WINDOW))  # Hz, as bins
_IN_BAND = 0.1  # the least share of its power there: a glass rings higher
_ABOVE_BACKGROUND = 16  # in power, 12 dB: people who talk across the room stay below it
_CLEAR, _ROUGH = 0.2, 0.4  # for YIN: a creaking or gliding vowel is hardly periodic
_BACKGROUND = 4.0  # seconds, of which the quietest fifth is the background
_STEP, _WINDOW = round(STEP * RATE), round(WINDOW * RATE)
_TAPER = np.hanning(_WINDOW)


class Moment(NamedTuple):
    is_speech: bool
    pitch: float
    """Of a vowel, in Hz; otherwise 0."""


class VoiceActivity:
    def __init__(self, sample_rate: int) -> None:
        self.sample_rate = sample_rate
        self._resampler, self._scorer = Resampler(sample_rate, RATE), VisemeScorer(RATE)
        self._unread = np.zeros(_WINDOW // 2, "f4")  # from half a window before the next moment
        self._silences: list[float] = []
        self._since_vowel = _VOWEL_WITHIN
        self._powers = deque[float](maxlen=round(_BACKGROUND / STEP))

    def push(self, samples: Samples) -> list[Moment]:
        """One for each `STEP` of sound. They trail it by the model's look-ahead."""
        samples = self._resampler.push(samples)
        self._unread = np.concatenate([self._unread, samples])
        scores = self._scorer.push(samples)
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        self._silences += (odds[:, 0] / odds.sum(axis=1)).tolist()
        moments = []
        while len(self._silences) >= 2:
            is_speech = sum(self._silences[:2]) < 1
            pitch = self._vowel_pitch(self._unread[:_WINDOW], is_speech)
            self._since_vowel = 0.0 if pitch else self._since_vowel + STEP
            moments.append(Moment(is_speech and self._since_vowel < _VOWEL_WITHIN, pitch))
            self._silences, self._unread = self._silences[2:], self._unread[_STEP:]
        return moments

    def _vowel_pitch(self, window: Samples, is_speech: bool) -> float:
        spectrum = abs(np.fft.rfft(window * _TAPER)) ** 2
        power = float(spectrum[_VOWEL_BAND].sum())
        self._powers.append(power)
        if not is_speech or power < _IN_BAND * spectrum.sum():
            return 0.0
        if power > _ABOVE_BACKGROUND * sorted(self._powers)[len(self._powers) // 5]:
            return pitch_of(window, RATE, _ROUGH)
        # A sound may begin in a word. Until its background is known, a clear pitch will do.
        return pitch_of(window, RATE, _CLEAR) if len(self._powers) * STEP < 1 else 0.0
