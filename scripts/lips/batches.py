"""Stretches of speech, each changed as if by another voice, room, line and level."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mien.speech import lips
from mien.speech.sound import Samples, Utterance
from mien.speech.visemes import viseme_names, viseme_spans

FRAMES = 200
UNKNOWN = -100  # the label that the loss passes over
_WARPS = np.exp(np.linspace(-0.19, 0.19, 21))
_HERTZ = np.linspace(0, lips.RATE / 2, len(lips.mel_bands()))


@dataclass
class Sounds:
    """Sounds end to end, at one level, with the viseme of each frame."""

    power: Samples
    labels: NDArray[np.int64]

    @classmethod
    def of(cls, utterances: list[Utterance]) -> "Sounds":
        powers, labels = [], []
        for utterance in utterances:
            power = lips.spectra(utterance.samples)
            powers.append(power / (power.sum(axis=1).mean() + 1e-9))
            labels.append(np.zeros(len(power), int))
            for name, *times in viseme_spans(utterance.phonemes):
                first, last = (int(np.ceil(t / lips.FRAME)) for t in times)
                labels[-1][first:last] = viseme_names().index(name)
        return cls(np.concatenate(powers), np.concatenate(labels))

    def stretch(self, chance: np.random.Generator, pace: float) -> tuple[Samples, NDArray]:
        first = chance.integers(len(self.labels) - 2 * FRAMES)
        rows = first + (np.arange(FRAMES) * pace + chance.random()).astype(int)
        return self.power[rows], self.labels[rows]


def example(
    chance: np.random.Generator, people: Sounds, synthetic: Sounds, noise: Sounds, music: Sounds
) -> tuple[Samples, NDArray]:
    """Log-mel bands, and the answer that is due at each frame."""
    line = _line(chance)[:, None]
    bands = lips.mel_bands(chance.choice(_WARPS)) * line
    kind = chance.choice(4, p=[0.73, 0.12, 0.04, 0.11])
    power, labels = (people, synthetic, noise, music)[kind].stretch(
        chance, chance.uniform(0.85, 1.2)
    )
    power = power @ bands
    if chance.random() < 0.2:  # a room
        delays = np.arange(FRAMES)[:, None] - np.arange(FRAMES)
        tail = np.tril(np.exp(-abs(delays) / chance.uniform(1.5, 5)), -2).astype("f4")
        power += chance.uniform(0.01, 0.15) * tail @ power
    if chance.random() < 0.2:  # it begins or ends in silence, as streams do
        edge = chance.integers(FRAMES)
        gone = slice(edge // 3) if chance.random() < 0.7 else slice(max(edge, 100), None)
        power[gone], labels[gone] = 0, 0
    if chance.random() < 0.5:
        other = (music if chance.random() < 0.15 else noise).stretch(chance, 1)[0]
        other = other @ (lips.mel_bands() * line) * 10 ** -chance.uniform(0.7, 3.5)
        # Where two sounds are about as strong, their phases decide the sum.
        beating = np.sqrt(power * other) * chance.uniform(-1, 1, power.shape)
        power = power + other + beating
    level = 10 ** (chance.triangular(-2, 2.3, 3.3))  # -62 to -9 dB of full scale
    heard = np.log(power * level + lips.FLOOR)
    return heard.astype("f4"), np.r_[[UNKNOWN] * lips.LOOK_AHEAD, labels[: -lips.LOOK_AHEAD]]


def _line(chance: np.random.Generator) -> Samples:
    """The gain in power of a microphone and a channel, for each bin."""
    knots = chance.normal(0, chance.uniform(1, 6), 8) + chance.normal(0, 1) * np.arange(-3, 5)
    gain = 10 ** (np.interp(np.log(_HERTZ + 200), np.linspace(5.3, 9, 8), knots) / 10)
    if chance.random() < 0.2:
        low, high = chance.choice([20, 200, 300]), chance.choice([3400, 3400, 3800, 5200])
        gain /= (1 + (low / (_HERTZ + 1)) ** 8) * (1 + (_HERTZ / high) ** chance.uniform(20, 90))
    return gain.astype("f4")
