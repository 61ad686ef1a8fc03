"""The pitch of a voice, by YIN (de Cheveigné and Kawahara 2002)."""

import numpy as np

from mien.speech.sound import Samples

LOWEST, HIGHEST = 65, 500  # Hz
WINDOW = 0.04  # seconds: over two of the longest periods

_PERIODIC = 0.25  # the paper's threshold is 0.1, for clean recordings


def pitch_of(window: Samples, sample_rate: int, threshold: float = _PERIODIC) -> float:
    """In Hz, of about `WINDOW` seconds of sound; 0 where it has none."""
    shortest, longest = sample_rate // HIGHEST, min(sample_rate // LOWEST, len(window) // 2)
    if longest <= shortest:
        return 0.0
    size = len(window) - longest
    energy = np.zeros(len(window) + 1)
    np.add.accumulate(window * window, dtype="f8", out=energy[1:])
    products = np.correlate(window[1:], window[:size])
    difference = energy[size + 1 :] - energy[1 : longest + 1] - 2 * products
    difference += energy[size] + 1e-9
    relative = difference * np.arange(1.0, longest + 1) / np.add.accumulate(difference)
    lag = shortest + int((relative[shortest:] < threshold).argmax())
    if not relative[lag] < threshold:
        return 0.0
    while lag + 1 < longest and relative[lag + 1] < relative[lag]:
        lag += 1
    return sample_rate / (lag + 1)
