"""What an agent feels over a run, without drawing its face."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mien.base.errors import MienError, nearest
from mien.core.agent import Agent
from mien.core.config.checked import Config, StageConfig

_FAINT = 0.05


def run_messages(config: Config, topic: str) -> list[Any]:
    """A run's messages on one topic. Nothing is rendered or saved."""
    stages = [read_only(entry) for entry in config.stages if entry.stage.kind != "renderer"]
    agent = Agent(config.with_stages(stages))
    messages: list[Any] = []
    agent.subscribe(topic, messages.append)
    agent.run(live=False)
    return messages


def read_only(entry: StageConfig) -> StageConfig:
    """The stage in this process, reading its saved state and never writing it."""
    options = entry.options
    if (state := getattr(options, "state", None)) and hasattr(options, "save"):
        is_new = options.save and not (state.exists() and state.stat().st_size)
        options = options.model_copy(update={"save": False, "state": None if is_new else state})
    return replace(entry, options=options, host=None)


def chosen(wanted: Iterable[str], felt: Collection[str]) -> list[str]:
    """The emotions asked for, as the run spells them. Each must have been felt."""
    names = [name.strip().lower().replace("-", "_") for name in wanted]
    for name in names:
        if name not in felt:
            meant = nearest(name, felt, cutoff=0.8)
            hint = f"did you mean {meant!r}?" if meant else f"it has {', '.join(felt) or 'none'}"
            raise MienError(f"no emotion {name!r} arises in this run; {hint}")
    return names


def plot_feelings(configs: Mapping[str, Config], wanted: list[str], file_format: str) -> bytes:
    """A panel for each emotion, in the appraisal's own terms if it has any; a line for each run."""
    from mien.lab.plots import panels

    runs = {label: run_messages(config, "frame") for label, config in configs.items()}
    felt = {
        label: [frame.felt if frame.vocabulary else frame.emotions for frame in frames]
        for label, frames in runs.items()
    }
    peaks: dict[str, float] = {}
    for levels in (levels for course in felt.values() for levels in course):
        peaks |= {name: max(level, peaks.get(name, 0)) for name, level in levels.items()}
    names = chosen(wanted, peaks)
    if not (names := names or [name for name, peak in peaks.items() if peak >= _FAINT]):
        raise MienError("the agent feels nothing in this run; give it events with --input FILE")
    times = {label: [frame.t for frame in frames] for label, frames in runs.items()}
    t = np.array(max(times.values(), key=lambda each: each[-1]))
    curves = {
        name: {
            label: np.interp(t, times[label], [levels[name] for levels in course], right=np.nan)
            for label, course in felt.items()
        }
        for name in names
    }
    return panels(t, curves, (0, 1), file_format)
