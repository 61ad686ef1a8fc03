"""Sounds that are not speech: hiss, hum, knocks and music."""

import struct
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from corpus import RATE, sound_of

from mien.speech.sound import Samples

SECONDS = 5
_TIMES = np.arange(SECONDS * RATE) / RATE
_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 3, 5, 7, 10))
_DRUMS = 9  # General MIDI's channel
_TICKS = 200  # a second


def hiss(chance: np.random.Generator) -> Samples:
    """White, or with a slope and humps; steady, or swelling."""
    white = chance.standard_normal(len(_TIMES))
    if chance.random() < 0.35:
        return white.astype("f4")
    octaves = np.log2(np.fft.rfftfreq(len(white), 1 / RATE) + 30)
    humps = np.interp(octaves, np.linspace(5, 13, 14), chance.normal(0, chance.uniform(0, 9), 14))
    gain = 10 ** ((humps + chance.uniform(-7, 2) * (octaves - 9)) / 20)
    swell = 1 + chance.choice([0, 0.8]) * np.sin(chance.uniform(1, 25) * _TIMES)
    return (np.fft.irfft(np.fft.rfft(white) * gain) * swell).astype("f4")


def hum(chance: np.random.Generator) -> Samples:
    """Mains, a motor or a beep."""
    pitch = chance.choice([50, 60, 100, 120, *np.exp(chance.uniform(4, 8, 4))])
    count = min(chance.choice([1, 3, 8, 40]), int(RATE / 2 / pitch))
    orders = np.arange(1, count + 1, chance.integers(1, 3))
    levels = chance.uniform(0.2, 1, len(orders)) * orders ** -chance.uniform(0.3, 2)
    phases = np.outer(orders, 2 * np.pi * pitch * _TIMES) + chance.uniform(0, 7, (len(orders), 1))
    is_on = np.sin(chance.uniform(2, 20) * _TIMES) > chance.choice([-2, -2, 0])
    return (levels @ np.sin(phases) * is_on).astype("f4")


def knocks(chance: np.random.Generator) -> Samples:
    sound = 0.003 * chance.standard_normal(len(_TIMES))
    for start in chance.integers(0, len(sound) - RATE, chance.integers(3, 20)):
        times = _TIMES[:RATE]
        ring = np.sin(np.outer(np.exp(chance.uniform(6, 10.7, 4)), times)).sum(axis=0)
        body = ring * chance.random() + chance.standard_normal(RATE) * chance.random()
        sound[start : start + RATE] += body * np.exp(-times * np.exp(chance.uniform(2, 5.5)))
    return sound.astype("f4")


def music(chance: np.random.Generator, count: int, sound_font: Path) -> list[Samples]:
    """Random notes in a key and on a beat, for one to five of General MIDI's instruments."""
    events: list[tuple[float, bytes]] = []
    for start in range(0, count * SECONDS, SECONDS):
        beat, key = chance.uniform(0.1, 0.3), chance.integers(12)
        scale = _SCALES[chance.integers(len(_SCALES))]
        channels = [*range(chance.choice([1, 1, 2, 3, 4])), *[_DRUMS] * chance.integers(2)]
        for channel in channels:
            program = 0 if channel == _DRUMS else chance.integers(120)
            events.append((start, bytes([0xC0 + channel, program])))
            t, octave, voices = float(start), chance.integers(2, 7), chance.choice([1, 1, 3])
            pace = 1 if channel == _DRUMS else chance.choice([1, 1, 2, 4])
            while t < start + SECONDS - 0.02:  # FluidSynth plays on for ever if a note never ends
                end = min(t + beat * pace * chance.choice([1, 1, 2]), start + SECONDS)
                notes = 12 * octave + key + chance.choice(scale, voices)
                for note in chance.integers(35, 60, 2) if channel == _DRUMS else notes:
                    events.append((t, bytes([0x90 + channel, note, chance.integers(60, 120)])))
                    events.append((end - 0.01, bytes([0x80 + channel, note, 0])))
                t = end
    played = _played(events, sound_font)[: count * len(_TIMES)]
    return list(np.resize(played, (count, len(_TIMES))))


def _played(events: list[tuple[float, bytes]], sound_font: Path) -> Samples:
    track, before = b"", 0
    for t, message in sorted(events, key=lambda event: event[0]):
        wait, before = round(t * _TICKS) - before, round(t * _TICKS)
        track += bytes([0x80 | wait >> 7, wait & 0x7F]) + message
    track += b"\0\xff\x2f\0"
    head = struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, _TICKS // 2, b"MTrk", len(track))
    with tempfile.TemporaryDirectory() as folder:
        notes, sound = Path(folder, "notes.mid"), Path(folder, "sound.wav")
        notes.write_bytes(head + track)
        command = ["fluidsynth", "-niq", "-g", "0.5", "-r", "22050", "-F", sound, sound_font, notes]
        subprocess.run(command, capture_output=True, check=True)
        return sound_of(sound)
