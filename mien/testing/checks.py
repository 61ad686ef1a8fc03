"""The contract of each kind of stage, as checks. The built-in stages pass the same ones."""

import copy
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from mien.base.errors import MienError
from mien.core.messages.affect import Affect
from mien.core.messages.emotions import EMOTIONS
from mien.core.messages.events import Event
from mien.core.messages.frames import Frame, to_json
from mien.core.stages import kinds
from mien.core.stages.checks import checked_call, title
from mien.core.stages.kinds import Stage
from mien.face.units import UNITS
from mien.testing.running import run_stage

Events = list[Mapping[str, Any] | Event]

_STORY: list[dict[str, Any]] = [
    {"t": 0.1, "type": "emotion", "name": "joy", "intensity": 0.8},
    {"t": 0.2, "type": "pad", "pleasure": -1, "arousal": 1, "dominance": -1},
    {"t": 0.3, "type": "impulse", "valence": -0.6},
    {"t": 0.3, "type": "text", "text": "I am so glad that you came!"},
    {"t": 0.4, "type": "movement", "au": {"AU01": 1, "AU12L": 1}, "duration": 0.8},
    {"t": 0.5, "type": "aus", "au": {"AU06": 0.5, "AU12": 1}, "head": {"yaw": 0.2}},
    {"t": 0.6, "type": "gaze", "yaw": 0.3, "duration": 0.6},
    {"t": 0.7, "type": "outcome", "goal": "win", "before": 0.4, "after": 0.7, "likelihood": 0.2},
    {"t": 1.0, "type": "emotion", "name": "anger"},
]
_DURATION = 2.0
_NEARLY = 0.1  # how far a level may differ between two frame rates


def check_stage(
    stage: type[Stage],
    events: Iterable[Mapping[str, Any] | Event] = (),
    *,
    options: Mapping[str, Any] | None = None,
) -> None:
    """Raise AssertionError, saying what is broken, unless `stage` keeps its kind's contract.

    `events` are sent along with some of the built-in kinds. The stage is opened several times.
    """
    try:
        _require(stage, bool((stage.__doc__ or "").strip()), "needs a docstring for `mien plugins`")
        run_stage(stage, options=options, duration=0)
        made = stage(stage.Options(**(options or {})))
        if isinstance(made, kinds.Renderer):
            _check_renderer(made)
            return
        if isinstance(made, kinds.Mapping | kinds.Voice):
            made.open()
            with closing(made):
                _check_mapping(made) if isinstance(made, kinds.Mapping) else _check_voice(made)
        taken = {kind.model_fields["type"].default for kind in made.takes}
        if not isinstance(made, kinds.Appraisal):  # then `categorical` is there
            taken.add("emotion")
        story: Events = [*(event for event in _STORY if event["type"] in taken), *events]
        _check_in_an_agent(made, story, options)
    except MienError as error:
        raise AssertionError(str(error)) from error


def _require(stage: Stage | type[Stage], holds: bool | np.bool_, what: str) -> None:
    if not holds:
        raise AssertionError(f"{title(stage)} {what}")


def _check_in_an_agent(stage: Stage, story: Events, options: Mapping[str, Any] | None) -> None:
    def run(fps: float) -> list[Frame]:
        return run_stage(type(stage), story, options=options, duration=_DURATION, fps=fps)

    frames = run(60)
    levels = np.array([[frame.au[unit] for unit in UNITS] for frame in frames])
    _require(stage, levels.min() >= 0 and levels.max() <= 1, "takes action units beyond 0 to 1")
    if stage.live:
        return
    same = [frame.to_dict() for frame in frames] == [frame.to_dict() for frame in run(60)]
    _require(
        stage,
        same,
        "gives other frames in a second run; take time from `t` and chance from `context.seed`, "
        "and keep state on the instance",
    )
    if isinstance(stage, kinds.Appraisal | kinds.Combination):
        parts = ["emotions"] if isinstance(stage, kinds.Appraisal) else ["au", "head", "gaze"]
        for fine, coarse in zip(frames[::2], run(30), strict=True):
            apart = [
                abs(getattr(fine, part)[name] - getattr(coarse, part)[name])
                for part in parts
                for name in (*getattr(fine, part), *getattr(coarse, part))
            ]
            _require(
                stage,
                max(apart, default=0) < _NEARLY,
                f"moves differently at 30 and at 60 frames a second (at {fine.t:.2f} s); "
                "go by `t`, not by the number of calls",
            )


def _check_mapping(mapping: kinds.Mapping) -> None:
    random = np.random.default_rng(0)
    count = len(EMOTIONS)
    emotions = np.vstack(
        [np.zeros(count), np.eye(count), np.ones(count), random.random((8, count))]
    )
    points = np.vstack([np.zeros(3), np.ones(3), -np.ones(3), random.uniform(-1, 1, (8, 3))])
    for make, rows in ((Affect.from_emotions, emotions), (Affect.from_pad, points)):
        affect = make(rows)
        before = copy.deepcopy(affect)
        batch = checked_call(mapping, "express", affect)
        au = batch.au.copy()
        kept = all(
            np.array_equal(getattr(affect, n), getattr(before, n)) for n in ("emotions", "pad")
        )
        _require(mapping, kept, "changes the affect that it is given")
        _require(mapping, au.min() >= 0 and au.max() <= 1, "takes action units beyond 0 to 1")
        for name, values in {**batch.native, **batch.skin}.items():
            is_whole = isinstance(values, np.ndarray) and values.shape[:1] == (len(rows),)
            _require(mapping, is_whole, f"must give {name!r} as an array with a row for each state")
        alone = [checked_call(mapping, "express", make(row)).au[0].copy() for row in rows[::-1]]
        _require(
            mapping,
            np.allclose(alone[::-1], au, atol=1e-6),
            "gives a state another face alone than in a batch; it must remember nothing",
        )


def _check_voice(voice: kinds.Voice) -> None:
    utterance = checked_call(voice, "speak", "Mary bought a map.")
    samples = np.asarray(utterance.samples)
    _require(voice, samples.size > 0 and np.isfinite(samples).all(), "must give finite samples")
    _require(voice, abs(samples).max() <= 1, "must give samples from -1 to 1")
    for spans in (utterance.words, utterance.phonemes):
        starts = [start for _, start, _ in spans]
        inside = all(0 <= start <= end <= utterance.duration + 0.1 for _, start, end in spans)
        _require(
            voice,
            inside and starts == sorted(starts),
            "must give times in order, in seconds from the start of its sound",
        )


def _check_renderer(renderer: kinds.Renderer) -> None:
    frames = [
        Frame(),
        Frame(t=0.02, seq=1, au={"AU12L": 0.5}, emotions={"joy": 0.5}, viseme={"aa": 1}),
        Frame(
            t=0.04,
            seq=2,
            au=dict.fromkeys(UNITS, 1.0),
            head={"yaw": 0.5, "pitch": -0.3, "roll": 0.2},
            gaze={"yaw": -0.5, "pitch": 0.5},
            agent="=Zoë & <co>",
        ),
    ]
    before = [to_json(frame.to_dict()) for frame in frames]
    renderer.open()
    with closing(renderer):
        for frame in frames:
            renderer.render(frame)
    after = [to_json(frame.to_dict()) for frame in frames]
    _require(renderer, before == after, "changes frames, which other renderers share")
    if (path := kinds.path_of(renderer)) is not None:
        _check_file(renderer, path, frames[0])


def _check_file(renderer: kinds.Renderer, path: Path, frame: Frame) -> None:
    _require(renderer, path.exists(), f"has not written {path} when it is closed")
    if path.is_file():
        older, files = path.read_bytes(), set(path.parent.iterdir())
        again = type(renderer)(renderer.options)
        again.open()
        again.render(frame)
        again.abort()
        _require(
            renderer,
            path.is_file() and path.read_bytes() == older and set(path.parent.iterdir()) <= files,
            "must spare an older file in a run that fails: write under a temporary name, "
            "rename it in `close` and delete it in `abort`",
        )
