"""Finds the times of words and phonemes in sound that came without them.

eSpeak NG speaks the same text, and dynamic time warping lays its sound on the real one.
"""

import numpy as np
from numpy.typing import NDArray

from mien.face.units import Array
from mien.speech import espeak
from mien.speech.resampling import resampled
from mien.speech.sound import Timed, Utterance

_RATE, _HOP, _WINDOW = 16000, 160, 400
_STEP = _HOP / _RATE
_PADDING = 5  # frames of silence at each end, for a recording's own to fall on
_BAND = 1200  # frames that the two sounds may be apart by, beyond their difference in pace
_STEP_COSTS = np.array([0.15, 0, 0.15, 0.45])  # of moving 0 to 3 frames on in eSpeak's sound


def complete(utterance: Utterance, language: str) -> None:
    """Fill in whichever of the words and the phonemes are missing."""
    if (utterance.words and utterance.phonemes) or utterance.duration < 3 * _STEP:
        return
    if utterance.words:
        utterance.phonemes = _within_words(utterance, language)
        return
    model = espeak.synthesise(utterance.text, language) if utterance.text.strip() else None
    if model is None or not model.phonemes:
        utterance.phonemes = utterance.phonemes or _syllables(utterance)
        return
    model_times, real_times = _warp(_features(model), _features(utterance))

    def moved(spans: list[Timed]) -> list[Timed]:
        ends = np.interp([span[1:] for span in spans], model_times, real_times).round(4).tolist()
        return [(name, start, end) for (name, _, _), (start, end) in zip(spans, ends, strict=True)]

    utterance.words = moved(model.words) if model.words else []
    utterance.phonemes = utterance.phonemes or moved(model.phonemes)


def _within_words(utterance: Utterance, language: str) -> list[Timed]:
    """Each word's phonemes, stretched over the time that the word is known to take."""
    spoken: dict[str, list[Timed]] = {}
    phonemes = []
    for word, start, end in utterance.words:
        if word not in spoken:
            spoken[word] = espeak.synthesise(word, language, rate=220).phonemes
        if own := spoken[word]:
            scale = (end - start) / (own[-1][2] - own[0][1])
            shift = start - own[0][1] * scale
            phonemes += [(name, a * scale + shift, b * scale + shift) for name, a, b in own]
    return phonemes


def _windows(utterance: Utterance) -> Array:
    samples = np.pad(resampled(utterance.samples, utterance.sample_rate, _RATE), _WINDOW // 2)
    windows = np.lib.stride_tricks.sliding_window_view(samples, _WINDOW)[::_HOP]
    return np.asarray(windows * np.hanning(_WINDOW))


def _loudness(windows: Array) -> Array:
    """1 at the level of loud speech, and 0 at 45 dB below it or at the noise floor."""
    decibels = 10 * np.log10((windows**2).mean(axis=1) + 1e-12)
    floor, loud = np.percentile(decibels, (3, 95))
    floor = min(max(floor + 3, loud - 45), loud - 15)
    return np.asarray(((decibels - floor) / (loud - floor)).clip(0, 1) * (loud > -90))


def _syllables(utterance: Utterance) -> list[Timed]:
    """With no text, the mouth can only open with the loudness."""
    levels = _loudness(_windows(utterance))
    levels = np.pad(levels, (0, -len(levels) % 6)).reshape(-1, 6).mean(axis=1)
    return [
        ("a" if level > 0.88 else "e" if level > 0.72 else "n", 6 * _STEP * i, 6 * _STEP * (i + 1))
        for i, level in enumerate(levels)
        if level > 0.45
    ]


def _features(utterance: Utterance) -> Array:
    """Mel cepstra, with the voice's own colour taken out, their slopes, and loudness."""
    windows = _windows(utterance)
    loudness = _loudness(windows)
    mels = np.log1p(np.fft.rfftfreq(512, 1 / _RATE) / 700)
    centres = np.linspace(np.log1p(60 / 700), np.log1p(7000 / 700), 28)
    bands = np.maximum(1 - abs(mels[:, None] - centres) / (centres[1] - centres[0]), 0)
    power = abs(np.fft.rfft(windows, 512)) ** 2 @ bands
    cosines = np.cos(np.pi * np.outer(np.arange(28) + 0.5, np.arange(1, 11)) / 28)
    cepstra = np.log(power + 1e-6 * power.mean() + 1e-20) @ cosines
    voiced = cepstra[loudness >= min(0.3, loudness.max())]
    cepstra = (
        (cepstra - voiced.mean(axis=0)) / (voiced.std(axis=0) + 1e-6) / np.sqrt(np.arange(1, 11))
    )
    cepstra *= np.minimum(3 * loudness, 1)[:, None]  # all silence is alike
    features = np.pad(np.column_stack([cepstra, 4 * loudness]), ((_PADDING, _PADDING), (0, 0)))
    return np.column_stack([features, np.gradient(features, axis=0)])


def _warp(model: Array, real: Array) -> tuple[Array, Array]:
    """Times in the model, and the times in the real sound that they fall on."""
    # Speech much faster than the model's could not be matched in steps of three.
    thinning = max(1, int(np.ceil(len(model) / len(real) / 2)))
    model = np.concatenate([model[::thinning], model[-1:]])
    width = min(2 * _BAND, len(model))
    diagonal = np.linspace(0, len(model), len(real)).astype(int)
    firsts = (diagonal - _BAND).clip(0, len(model) - width)
    steps: NDArray[np.uint8] = np.zeros((len(real), width), np.uint8)
    total = np.full(len(model) + 3, np.inf)  # three cells of padding in front
    total[3] = 0
    for row, first in enumerate(firsts):
        before = np.array([total[first + 3 - k : first + 3 - k + width] for k in range(4)])
        before += _STEP_COSTS[:, None]
        steps[row] = before.argmin(axis=0)
        distance = np.linalg.norm(model[first : first + width] - real[row], axis=1)
        total[: first + 3] = np.inf
        total[first + 3 : first + 3 + width] = before.min(axis=0) + distance
    path = np.empty(len(real), int)
    place = len(model) - 1
    for row in range(len(real) - 1, -1, -1):
        path[row] = place
        place -= int(steps[row, np.clip(place - firsts[row], 0, width - 1)])
    # Where the path rests on one frame of the model, as in a pause, it is given a slight slope.
    model_times = (path * thinning - _PADDING + np.linspace(-0.5, 0.5, len(path))) * _STEP
    return model_times, ((np.arange(len(real)) - _PADDING) * _STEP).clip(0)
