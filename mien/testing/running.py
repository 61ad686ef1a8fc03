"""One stage inside a real agent, with no files and no sockets."""

from collections.abc import Iterable, Mapping
from typing import Any

from mien.core.agent import Agent
from mien.core.config.checked import check
from mien.core.config.draft import LISTED_KINDS, Draft
from mien.core.messages.events import Event
from mien.core.messages.frames import Frame
from mien.core.stages.kinds import Stage
from mien.core.stages.registry import Registry


def run_stage(
    stage: type[Stage],
    events: Iterable[Mapping[str, Any] | Event] = (),
    *,
    options: Mapping[str, Any] | None = None,
    duration: float | None = None,
    fps: float = 60,
) -> list[Frame]:
    """Run `stage` on the virtual clock, feed the agent `events`, and return every frame.

    The other stages are plain ones: the `categorical` appraisal with its paper's timing, the
    `vectors` mapping, and no idle motion. Frames carry `native` and `channels`. Without a
    `duration`, the run ends when the face has settled.
    """
    registry = Registry()
    registry.add(stage, "run_stage")
    table = {"use": stage.name, **(options or {})}
    data = {
        "fps": fps,
        "detail": True,
        "appraisal": [{"use": "categorical"}],
        "combination": {"use": "channels", "idle": False},
        stage.kind: [table] if stage.kind in LISTED_KINDS else table,
    }
    frames: list[Frame] = []
    agent = Agent(check(Draft.load(data), registry))
    agent.subscribe("frame", frames.append)
    for event in events:
        agent.send(event)
    agent.run(duration, live=False)
    return frames
