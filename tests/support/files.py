"""Reading and writing the files that tests use."""

import csv
import json
import wave
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read_log(path):
    return [json.loads(line) for line in Path(path).read_text("utf-8").splitlines()]


def read_wav(path):
    with wave.open(str(path)) as file:
        samples = np.frombuffer(file.readframes(file.getnframes()), "<i2") / 32768
        return samples, file.getframerate()


def read_csv(text):
    return list(csv.DictReader(text.splitlines(keepends=True)))
