"""Small videos, and MediaPipe, which sends metrics to Google and so runs only without a network."""

import os
import subprocess
import sys
from importlib.machinery import PathFinder

import av
import numpy as np
import pytest

from support.commands import PATIENCE
from support.files import ROOT
from support.machine import lacking, without_network

APART = ROOT / ".venv/camera"
"""Where `.ci/run` installs MediaPipe."""


def write_video(name, pictures, fps=25, codec="mpeg4", aspect=None):
    with av.open(name, "w") as container:
        stream = container.add_stream(codec, rate=fps)
        stream.height, stream.width = pictures[0].shape[:2]
        stream.bit_rate = 4_000_000
        if aspect:
            stream.codec_context.sample_aspect_ratio = aspect
        for picture in pictures:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
        container.mux(stream.encode())
    return name


def read_video(name):
    with av.open(str(name)) as container:
        return [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]


def corner(count=5):
    """Pictures of 64 by 48 that are white at the top left."""
    picture = np.zeros((48, 64, 3), np.uint8)
    picture[:16, :16] = 255
    return [picture] * count


def python_with_mediapipe(*arguments, expect=0):
    """The cache is the folder `cache`. Put the model there or name it, so that none is fetched."""
    if without_network() is None:
        pytest.skip("MediaPipe may run only in a network namespace, and none can be made here")
    if not PathFinder.find_spec("mediapipe", [str(APART), *sys.path]):
        lacking("MediaPipe is not installed: pip install --target .venv/camera mediapipe")
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(APART)]))
    result = subprocess.run(
        [*without_network(), sys.executable, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, "PYTHONPATH": path, "MIEN_CACHE": "cache"},
        timeout=2 * PATIENCE,
    )
    assert result.returncode == expect, result.stderr
    assert "Traceback" not in result.stderr
    return result
