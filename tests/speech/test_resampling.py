import numpy as np
import pytest

from mien.speech.resampling import Resampler, resampled

RATES = [
    (8000, 44100),
    (8000, 16000),
    (24000, 16000),
    (24000, 44100),
    (48000, 16000),
    (22050, 16000),
    (44101, 44100),
    (7, 7),
]


def tone(pitch, rate):
    return np.sin(2 * np.pi * pitch * np.arange(rate) / rate).astype("f4")


@pytest.mark.parametrize(("rate", "new_rate"), RATES[:-1])
def test_a_tone_keeps_its_length_pitch_and_phase(rate, new_rate):
    made = resampled(tone(1000, rate), rate, new_rate)
    assert len(made) == new_rate
    assert abs(made - tone(1000, new_rate))[200:-200].max() < 0.001


def test_what_the_new_rate_cannot_hold_is_taken_out():
    assert abs(resampled(tone(11000, 48000), 48000, 16000))[200:-200].max() < 0.001


@pytest.mark.parametrize(("rate", "new_rate"), RATES)
def test_pieces_give_what_the_whole_gives(rate, new_rate):
    random = np.random.default_rng(0)
    sound = random.uniform(-1, 1, 3000).astype("f4")
    cuts = sorted([0, 0, 1, 2, *random.integers(0, len(sound), 40)])
    resampler = Resampler(rate, new_rate)
    pieces = [*map(resampler.push, np.split(sound, cuts)), resampler.finish()]
    assert np.concatenate(pieces) == pytest.approx(resampled(sound, rate, new_rate), abs=1e-6)
