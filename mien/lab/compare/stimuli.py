"""What the mappings are given: a course of affects, with some moments picked out by name."""

import tomllib
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from mien.core.agent import Agent
from mien.core.config.checked import Config
from mien.core.messages.affect import Affect
from mien.core.messages.emotions import EMOTIONS
from mien.core.messages.frames import Frame
from mien.face.units import Array
from mien.graphics.drawing.highlights import caption, highlights

FPS = 30

_STRENGTHS = (0.3, 0.6, 1)
_BROEKENS_BLENDS = {
    "evil": ("joy", "anger"),
    "enthusiastic": ("joy", "surprise"),
    "furious": ("anger", "surprise"),
    "frustrated": ("anger", "sadness"),
}
_TRAVEL, _HOLD = 15, 21  # frames from one blend to the next, and at each
_MOST_MOMENTS = 12


@dataclass(frozen=True)
class Stimulus:
    title: str
    course: list[Affect]
    """Batches that follow one another, at FPS rows a second."""
    moments: list[tuple[int, str]]
    """Rows of the course that are shown as faces, with their names."""
    is_blends: bool
    """The moments are what is compared; the course only leads from one to the next."""

    @property
    def t(self) -> Array:
        return np.arange(sum(map(len, self.course))) / FPS


def arya_stories() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("arya.toml").read_text("utf-8"))


def arya_blends() -> list[tuple[str, Affect]]:
    return [
        (name, Affect.from_emotions({key: value / 100 for key, value in story["emotions"].items()}))
        for name, story in arya_stories().items()
    ]


def default_blends() -> list[tuple[str, Affect]]:
    levels = {f"{name} {level}": {name: level} for name in EMOTIONS for level in _STRENGTHS}
    for name, pair in _BROEKENS_BLENDS.items():
        levels[f"{name}: {', '.join(pair)}"] = dict.fromkeys(pair, 0.5)
    return [(name, Affect.from_emotions(row)) for name, row in levels.items()] + arya_blends()


def from_blends(title: str, blends: list[tuple[str, Affect]]) -> Stimulus:
    """From neutral straight through each blend in turn, which shows where a model jumps."""
    progress = np.minimum(np.arange(1, _TRAVEL + _HOLD + 1) / _TRAVEL, 1)[:, None]
    course = [Affect.from_emotions({})]
    for start, end in pairwise([course[0], *(affect for _, affect in blends)]):
        if end.source == "pad":
            course.append(Affect.from_pad(start.pad * (1 - progress) + end.pad * progress))
        else:
            levels = start.emotions * (1 - progress) + end.emotions * progress
            course.append(Affect.from_emotions(levels))
    moments = [
        (index * len(progress) + _TRAVEL + _HOLD // 2, name)
        for index, (name, _) in enumerate(blends)
    ]
    return Stimulus(title, course, moments, is_blends=True)


def from_run(title: str, config: Config) -> Stimulus:
    """The affects that an agent's inputs and appraisals give."""
    affects: list[Affect] = []
    frames: list[Frame] = []
    agent = Agent(config)
    agent.subscribe("affect", affects.append)
    agent.subscribe("frame", frames.append)
    agent.run(live=False)
    alike = groupby(affects, key=lambda affect: (affect.source, affect.vocabulary, *affect.felt))
    moments = [(frame.seq, caption(frame)) for frame in highlights(frames, _MOST_MOMENTS)]
    return Stimulus(title, [_batch(list(run)) for _, run in alike], moments, is_blends=False)


def _batch(affects: list[Affect]) -> Affect:
    first = affects[0]
    return Affect(
        emotions=np.concatenate([affect.emotions for affect in affects]),
        pad=np.concatenate([affect.pad for affect in affects]),
        source=first.source,
        mood=np.concatenate([affect.mood for affect in affects]),
        felt={
            name: np.concatenate([affect.felt[name] for affect in affects]) for name in first.felt
        },
        vocabulary=first.vocabulary,
    )
