"""Long speech of every kind takes no more memory or threads, whatever it is sent to."""

import json
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest
from support.commands import MIEN
from support.files import ROOT, read_wav, write
from support.machine import free_port
from support.sounds import sounding

import mien
from mien.plugins.renderers.gltf import Gltf
from mien.plugins.renderers.sketch import Sketch

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc"),
]

MINUTES = 3

# The events are made as they are due: a story in memory would be let go of, and hide a leak.
PLUGINS = """
import math, wave
from pathlib import Path
import mien
from support.sounds import as_pcm16, pieces, tone

class Chatter(mien.Input):
    name = "chatter"

    class Options(mien.Options):
        seconds: float = 1

    def open(self):
        self.busy_until, self.turn = math.inf, 0
        self.sound = tone(self.options.seconds)
        with wave.open("take.wav", "wb") as file:
            file.setparams((1, 2, 24000, 0, "NONE", ""))
            file.writeframes(as_pcm16(self.sound))

    def read(self, t):
        if self.context.quiet_at() > t:
            return []
        self.turn += 1
        text = f"[joy] Mary has {self.turn} maps." if self.options.seconds >= 1 else "It."
        events = [
            [{"type": "say", "text": text}],
            [{"type": "say", "audio": "take.wav"}],
            pieces(self.sound, t=t, pace=0.5, id=self.turn, seconds=0.1),
        ][self.turn % 3]
        return [self.context.parse_event({"t": t} | event) for event in events]

class Gauge(mien.Renderer):
    name = "gauge"

    def open(self):
        self.file = open("gauge.jsonl", "w")

    def speak(self, utterance):
        if not utterance.more:
            status = Path("/proc/self/status").read_text().split()
            row = [int(status[status.index(name) + 1]) for name in ("VmRSS:", "Threads:")]
            print(row, file=self.file)

    def render(self, frame):
        pass

    def close(self):
        self.file.close()

@mien.hookimpl
def mien_stages():
    return [Chatter, Gauge]
"""

FROM_PYTHON = """
import sys, mien
with mien.Agent.from_config("agent.toml") as agent:
    while agent.t < float(sys.argv[1]):
        agent.step(0.25)
"""

SMALL = {"size": 32}
FILES = [
    {"use": "audio", "path": "a.wav"},
    {"use": "web", "path": "a.html"},
    {"use": "opengl", "path": "a.mp4", "fps": 0.2, **SMALL},
    {"use": "sketch", "path": "a.gif", "fps": 0.5, **SMALL},
    {"use": "sketch", "path": "a.png", **SMALL},
    {"use": "sketch", "path": "sheet.png", "sheet": 4, **SMALL},
    {"use": "gltf", "path": "a.glb"},
    {"use": "table", "path": "a.csv"},
    {"use": "table", "path": "a.jsonl"},
    {"use": "fap", "path": "a.fap", "fps": 4},
]


def live_outputs():
    streams = [
        {"use": use, "port": free_port("udp")} for use in ("vmc", "livelink", "fap", "blender")
    ]
    return [{"use": "audio"}, {"use": "web", "port": 0, "token": "12345678"}, *streams]


def gauged(arguments, outputs, *, fps=4, seconds=1, more=""):
    """The number of sounds, and the kilobytes and threads added after the first third."""
    write("stages.py", PLUGINS)
    config = f'plugins = ["stages.py"]\nfps = {fps}\n{more}\n[voice]\nuse = "espeak"\n'
    config += '[mapping]\nuse = "vectors"\n[[appraisal]]\nuse = "categorical"\n'
    config += f'[[input]]\nuse = "chatter"\nseconds = {seconds}\n'
    for output in [*outputs, {"use": "gauge"}]:
        config += "[[renderer]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in output.items())
    write("agent.toml", config)
    paths = os.pathsep.join([str(ROOT / "tests"), os.environ.get("PYTHONPATH", "")])
    env = os.environ | {"SDL_AUDIODRIVER": "dummy", "PYTHONPATH": paths}
    result = subprocess.run(arguments, env=env, capture_output=True, text=True, timeout=3000)
    assert result.returncode == 0, result.stderr
    assert "warning" not in result.stderr.lower()
    rows = [json.loads(line) for line in Path("gauge.jsonl").read_text().splitlines()]
    kilobytes, threads = (max(all) - max(all[: len(all) // 3]) for all in zip(*rows, strict=True))
    print(f"{len(rows)} sounds; from {rows[len(rows) // 3]}: {kilobytes} kB, {threads} threads")
    return len(rows), kilobytes, threads


@pytest.mark.parametrize("way", ["command", "python"])
def test_long_speech_into_every_kind_of_file(way, drawing):
    seconds = str(60 * MINUTES)
    if way == "command":
        grown = gauged([*MIEN, "run", "agent.toml", "--duration", seconds], FILES)
    else:  # stepped, the live outputs need not wait for the wall clock
        grown = gauged([sys.executable, "-c", FROM_PYTHON, seconds], FILES + live_outputs())
    sounds, kilobytes, threads = grown
    assert sounds > 20 * MINUTES
    assert threads <= 0
    assert kilobytes < 5000
    assert sounding(read_wav("a.wav")[0])[-1][1] > 60 * MINUTES - 3


def test_speech_on_the_speakers_and_every_stream_through_the_command(head_data):
    bus = '[bus]\nevents = "tcp://127.0.0.1:*"\npublish = "tcp://127.0.0.1:*"'
    arguments = [*MIEN, "run", "agent.toml", "--duration=15"]
    sounds, kilobytes, threads = gauged(arguments, live_outputs(), fps=20, seconds=0.1, more=bus)
    assert sounds >= 12
    assert threads <= 0
    assert kilobytes < 5000


@pytest.mark.parametrize(
    ("stage", "options", "count"),
    [(Sketch, {"path": "a.png", "sheet": 4}, 8000), (Gltf, {"path": "a.glb"}, 600)],
)
def test_an_output_that_is_made_at_the_end_holds_no_frames(stage, options, count, head_data):
    renderer = stage(stage.Options(**options))
    renderer.open()
    renderer.render(mien.Frame())
    tracemalloc.start()
    try:
        for n in range(1, count):
            frame = mien.Frame(t=n / 10)
            frame.au["AU12L"] = n % 2 * (n % 97) / 97
            renderer.render(frame)
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    renderer.close()
    assert held / count < 100
    assert Path(options["path"]).stat().st_size
