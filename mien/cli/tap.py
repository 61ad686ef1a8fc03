import json
import sys
from itertools import islice
from typing import Annotated

import typer

from mien.base.errors import MienError, unknown
from mien.cli.common.arguments import Keys, Timeout
from mien.core.config.wire import PUBLISH_ADDRESS, PUBLISHED_TOPICS


def tap(
    topics: Annotated[
        list[str] | None, typer.Argument(help=f"Any of {', '.join(PUBLISHED_TOPICS)}; or all.")
    ] = None,
    address: Annotated[
        str, typer.Option("--from", help="The agent's bus.publish address.")
    ] = PUBLISH_ADDRESS,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after so many messages.")] = None,
    agent: Annotated[str | None, typer.Option(help="On a shared bus: only this agent.")] = None,
    timeout: Timeout = 5,
    keys: Keys = None,
) -> None:
    """Print what a live agent publishes, one JSON line a message."""
    from mien.core.net.clients import Subscriber

    for topic in topics or ():
        if topic not in PUBLISHED_TOPICS:
            raise MienError(unknown("topic", topic, PUBLISHED_TOPICS))
    with Subscriber(address, timeout, keys) as listener:
        holder = listener.subscribe(topics or PUBLISHED_TOPICS)
        print(
            f"Listening to the agent {agent or holder!r} at {address}.", file=sys.stderr, flush=True
        )
        wanted = (each for each in listener.messages() if agent in (None, each[1]["agent"]))
        for topic, message in islice(wanted, count):
            print(json.dumps({"topic": topic, **message}), flush=True)
