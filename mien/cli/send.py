import json
import sys
from collections.abc import Iterator
from typing import Annotated

import typer

from mien.base.errors import MienError
from mien.cli.common.arguments import Keys, Timeout
from mien.core.config.wire import EVENTS_ADDRESS


def send(
    events: Annotated[
        list[str] | None,
        typer.Argument(help="Events as JSON, or emotions as NAME=X. Without any, lines on stdin."),
    ] = None,
    to: Annotated[str, typer.Option(help="The agent's bus.events address.")] = EVENTS_ADDRESS,
    agent: Annotated[
        str | None, typer.Option(help="On a shared bus: the agent that NAME=X is for.")
    ] = None,
    timeout: Timeout = 5,
    keys: Keys = None,
) -> None:
    """Send events to a live agent, and print its answers."""
    from mien.core.net.clients import Caller

    refusals = []
    with Caller(to, timeout, keys) as caller:
        for place, text in _texts(events, agent):
            answer = caller.send(text)
            print(json.dumps(answer), flush=True)
            if not answer["ok"]:
                refusals.append(f"{place}: {answer['message']}")
    if refusals:
        raise MienError("\n".join(refusals))


def _texts(events: list[str] | None, agent: str | None) -> Iterator[tuple[str, str]]:
    from mien.base.files import Source

    for number, event in enumerate(events or (), start=1):
        name, _, level = event.partition("=")
        # Shells on Windows make JSON hard to quote.
        emotion = {"type": "emotion", "name": name, "intensity": level.replace(",", ".") or 1}
        short = json.dumps(emotion | {"agent": agent})
        yield f"event {number}", short if name.isalpha() else event
    if not events:
        for number, line in enumerate(sys.stdin.buffer, start=1):
            place = f"stdin, line {number}"
            if text := Source(place, line).text(quiet=True).strip():
                yield place, text
