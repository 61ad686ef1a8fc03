import logging
from pathlib import Path

from mien.cli.common.arguments import ConfigName, Settings


def check(config: ConfigName, settings: Settings = None) -> None:
    """Check a config and the files that it reads, without running it."""
    from mien.core.agent import Agent
    from mien.core.config.from_arguments import configure
    from mien.graphics.drawing.look import Look
    from mien.lab.trace import read_only

    checked = configure(config, settings)
    elsewhere = checked.settings.hosts.elsewhere
    # A dry start reads the inputs and the models' tables, and opens no output and no socket.
    readers = [
        read_only(entry)
        for entry in checked.stages
        if entry.stage.kind != "renderer"
        and not (entry.stage.kind == "input" and (entry.host in elsewhere or entry.stage.live))
    ]
    with Agent(checked.with_stages(readers)) as agent:
        agent.step(0)
    for entry in checked.stages:
        look = entry.options
        if isinstance(look, Look) and isinstance(look.head, Path) and entry.host not in elsewhere:
            look.own_head()
    print(f"{config} is valid:")
    for entry in checked.stages:
        print(
            f"  {entry.stage.kind:<12} {entry.stage.name}",
            *(["on", entry.host] if entry.host else []),
        )
        if reason := entry.stage.unavailable():
            logging.getLogger("mien").warning("%s cannot run here: %s", entry.stage.name, reason)
