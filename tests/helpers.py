import csv
import json
import os
import socket
import subprocess
import sys
import time
import wave
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import mien

ROOT = Path(__file__).parent.parent
MIEN = [sys.executable, "-m", "mien"]


def command(*arguments, stdin="", env=None, expect=0):
    result = subprocess.run(
        [*MIEN, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, "PYTHONUTF8": "1", **(env or {})},
        timeout=120,
    )
    assert result.returncode == expect, result.stderr
    assert "Traceback" not in result.stderr
    return result


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read_log(path):
    return [json.loads(line) for line in Path(path).read_text("utf-8").splitlines()]


def play(config, overrides=None, events=(), duration=None):
    agent = mien.Agent.from_config(config, overrides)
    frames = []
    agent.subscribe("frame", frames.append)
    for event in events:
        agent.send(event)
    agent.run(duration)
    return frames


def play_file(use, path, rate=50, **options):
    """The frames that a file gives through the plainest agent."""
    return play(
        {
            "fps": rate,
            "input": [{"use": use, "path": str(path), **options}],
            "appraisal": [{"use": "categorical"}],
            "combination": {"idle": False},
        }
    )


def at(frames, t):
    return next(frame for frame in frames if frame.t == pytest.approx(t, abs=1e-6))


def stage(kind, name):
    """A built-in stage's class, found as an outside program would find it."""
    from importlib.metadata import entry_points

    offered = entry_points(group="mien")["built-in"].load().mien_stages()
    return next(each for each in offered if (each.kind, each.name) == (kind, name))


def talk(events, overrides=None, duration=None):
    """The frames, utterances and feedback of a talker with no idle motion and no renderer."""
    plain = {"renderer": [], "input": [{"use": "bml"}], "detail": True, "combination.idle": False}
    agent = mien.Agent.from_config("talker", plain | (overrides or {}))
    heard = SimpleNamespace(frame=[], utterance=[], feedback=[])
    for topic, messages in vars(heard).items():
        agent.subscribe(topic, messages.append)
    for event in events:
        agent.send(event)
    agent.run(duration)
    return heard


def say(text, t=0.5, **more):
    return {"t": t, "type": "say", "text": text, **more}


def read_wav(path):
    with wave.open(str(path)) as file:
        samples = np.frombuffer(file.readframes(file.getnframes()), "<i2") / 32768
        return samples, file.getframerate()


def mapping(name, **options):
    kind = stage("mapping", name)
    opened = kind(kind.Options(**options))
    opened.open()
    return opened


def read_csv(text):
    return list(csv.DictReader(text.splitlines()))


def lacking(reason):
    """Users may lack a program; CI may not."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def free_port(protocol="tcp"):
    with socket.socket(
        type=socket.SOCK_DGRAM if protocol == "udp" else socket.SOCK_STREAM
    ) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(holds):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + 90
    while not holds():
        assert time.monotonic() < deadline, "it never came to pass"
        time.sleep(0.02)
