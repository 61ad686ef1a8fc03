"""examples/pipecat_bot.py in a real call. What is timed is sound against face, not the machine."""

import json
import subprocess
import sys

import numpy as np
import pytest
from support.files import ROOT
from support.machine import without_network
from support.sounds import voice

pytestmark = [pytest.mark.slow, pytest.mark.alone]


def call(output):
    syllable, random = voice("Ah.")[:6000], np.random.default_rng(0)
    bot = np.concatenate([np.pad(syllable, (0, random.integers(4000, 9000))) for _ in range(20)])
    sounds = {"user": voice("How are you doing on this fine day?"), "bot": bot}
    np.savez("sounds.npz", **{name: (x * 32767).astype("<i2") for name, x in sounds.items()})
    words = [
        *(without_network() or []),
        sys.executable,
        "-P",
        ROOT / "tests/support/call.py",
        output,
    ]
    result = subprocess.run(words, capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stderr[-3000:]
    return dict(np.load("call.npz"))


def check_mouth(seen, times, opening):
    heard, levels = seen["levels"].T
    start, interrupted = heard[np.argmax(levels > 0.02)], seen["interrupted"]
    grid, lags = np.arange(start + 0.5, interrupted - 0.3, 0.005), np.arange(-0.3, 0.3, 0.005)
    sound = np.interp(grid, heard, levels)
    fits = [np.corrcoef(sound, np.interp(grid + lag, times, opening))[0, 1] for lag in lags]
    print(f"the face trails the sound by {lags[np.argmax(fits)]:.3f} s; r = {max(fits):.2f}")
    assert max(fits) > 0.6
    assert abs(lags[np.argmax(fits)]) <= 0.08
    # Left alone, it would have spoken for another 8 s.
    assert levels[heard > interrupted + 2].max() < 0.005
    speaking = opening[(start + 0.5 < times) & (times < interrupted)]
    assert np.ptp(opening[times > interrupted + 2]) < 0.35 * np.ptp(speaking)


def test_sound_and_face_messages_arrive_together_and_an_interruption_stops_both():
    seen = call("messages")
    faces = [
        (t, message["data"])
        for t, message in json.loads(str(seen["messages"]))
        if message["type"] == "server-message"
    ]
    times = np.array([t for t, _ in faces])
    check_mouth(seen, times, np.array([face["arkit"].get("jawOpen", 0) for _, face in faces]))
    turns = list(dict.fromkeys(face["turn"] for _, face in faces))
    assert turns == ["idle", "listening", "thinking", "speaking"]
    assert {face["turn"] for t, face in faces if t > seen["interrupted"] + 2} <= {
        *("listening", "thinking")
    }
    assert max(face["emotions"].get("joy", 0) for _, face in faces) > 0.2


def test_sound_and_video_arrive_together_and_an_interruption_stops_both(drawing):
    seen = call("video")
    mouth = seen["pictures"][:, 85:125, 60:100].astype(int)
    check_mouth(seen, seen["shown"], (110 - mouth[..., 0]).clip(0).mean(axis=(1, 2)))
