"""Measures how `turns` listens: python scripts/measure_turns.py FOLDER [NOISE] [--every 8]

FOLDER has sound files of one speaker each. Each is played to an agent as one turn of the user's,
clean and with the file NOISE 10 dB down. The turn runs from the first to the last 20 ms that are
within 20 dB of the loudest, which leaves out breaths.
"""

import argparse
from pathlib import Path

import numpy as np

import mien
from mien.speech.resampling import resampled
from mien.speech.sound import Samples, pcm16, read_sound

RATE, PIECE, FPS = 16000, 320, 25
BEFORE, AFTER = 1, 3  # seconds around the speech


def load(path: Path) -> Samples:
    sound = read_sound(path)
    return resampled(sound.samples, sound.sample_rate, RATE)


def listen(samples: Samples, *, is_speaking: bool = False) -> tuple[np.ndarray, list[float]]:
    """The turn in each frame, and the times of the nods."""
    turns = {"use": "turns", "barge_in": is_speaking}
    agent = mien.Agent.from_config({"fps": FPS, "appraisal": [turns]})
    frames, events = [], []
    agent.subscribe("frame", frames.append)
    agent.subscribe("event", events.append)
    if is_speaking:
        agent.send({"type": "turn", "state": "speaking"})
    for start in range(0, len(samples), PIECE):
        piece = {"pcm16": pcm16(samples[start : start + PIECE]), "sample_rate": RATE}
        agent.send({"type": "hear", "t": (start + PIECE) / RATE, **piece})
    agent.run(len(samples) / RATE)
    nods = [event.t for event in events if event.type == "movement" and event.head]
    return np.array([frame.turn for frame in frames]), nods


def measure_speech(voices: list[Samples], noise: Samples | None) -> str:
    shares, rates, waits, stops = [], [], [], []
    for voice in voices:
        voice = np.pad(voice, (BEFORE * RATE, AFTER * RATE))
        levels = voice[: len(voice) // PIECE * PIECE].reshape(-1, PIECE).std(axis=1)
        start, end = np.flatnonzero(levels > levels.max() / 10)[[0, -1]] * PIECE / RATE
        if noise is not None:
            level = voice[round(start * RATE) : round(end * RATE)].std() / 10**0.5
            voice = voice + np.resize(noise, len(voice)) * level / noise.std()
        turns, nods = listen(voice)
        times = np.arange(len(turns)) / FPS
        shares.append(np.mean(turns[(start <= times) & (times <= end)] == "listening"))
        rates.append(60 * sum(start <= nod <= end for nod in nods) / (end - start))
        waits.append(min(times[(times > end) & (turns == "thinking")], default=np.inf) - end)
        turns, _ = listen(voice[: round((start + 2) * RATE)], is_speaking=True)
        stops.append(min(np.flatnonzero(turns == "listening"), default=np.inf) / FPS - start)
    return (
        f"listening {np.mean(shares):.2f} (least {min(shares):.2f}); "
        f"{np.mean(rates):.0f} nods a minute ({min(rates):.0f} to {max(rates):.0f}); "
        f"thinking after {np.median(waits):.2f} s (most {max(waits):.2f}); "
        f"barge-in after {np.median(stops):.2f} s ({min(stops):.2f} to {max(stops):.2f}, "
        f"{np.mean(np.array(stops) <= 0.5):.2f} within 0.5)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("noise", type=Path, nargs="?")
    parser.add_argument("--every", type=int, default=8)
    arguments = parser.parse_args()
    paths = [
        path for path in arguments.folder.iterdir() if path.suffix in (".opus", ".flac", ".wav")
    ]
    voices = [load(path) for path in sorted(paths)[:: arguments.every]]
    print(f"{len(voices)} voices, clean:", measure_speech(voices, None))
    white = np.random.default_rng(0).normal(size=30 * RATE)
    hum = sum(np.sin(np.arange(30 * RATE) * 2 * np.pi * 50 * n / RATE) / n for n in range(1, 9))
    noises = {"white noise": white, "rumble": np.convolve(white, np.hanning(60)), "hum": hum}
    if arguments.noise:
        noises[arguments.noise.name] = noise = load(arguments.noise)
        print("in noise:", measure_speech(voices, noise))
    for name, noise in noises.items():
        at_levels = [listen(noise * level / noise.std())[0] for level in (0.01, 0.1)]
        print(f"{name} alone: listening", [f"{np.mean(t == 'listening'):.3f}" for t in at_levels])


if __name__ == "__main__":
    main()
