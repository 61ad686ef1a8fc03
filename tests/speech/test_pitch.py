import numpy as np
import pytest

from mien.speech.pitch import WINDOW, pitch_of


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@pytest.mark.parametrize("hertz", [70, 118, 220, 410])
def test_a_buzz_has_its_pitch_although_an_overtone_is_louder(rate, hertz):
    phase = 2 * np.pi * hertz * np.arange(round(WINDOW * rate)) / rate
    buzz = 0.1 * np.sin(phase) + 0.15 * np.sin(2 * phase) + 0.1 * np.sin(3 * phase)

    assert pitch_of(buzz.astype("f4"), rate) == pytest.approx(hertz, rel=0.03)


def test_noise_silence_and_a_few_samples_have_none():
    noise = np.random.default_rng(0).normal(0, 0.1, 640).astype("f4")

    assert [pitch_of(sound, 16000) for sound in (noise, 0 * noise, noise[:9], noise[:0])] == [0] * 4
