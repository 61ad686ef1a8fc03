"""The bus between the stages of one agent."""

import time
from collections.abc import Callable
from typing import Any

from mien.base.errors import MienError, unknown

TOPICS = ("event", "utterance", "hush", "affect", "expression", "frame", "feedback", "explanation")

Handler = Callable[[Any], object]


class Bus:
    """The in-process transport: a message is handed to each subscriber at once, in order."""

    def __init__(self) -> None:
        self._handlers: dict[str, list[Handler]] = {topic: [] for topic in TOPICS}

    def subscribe(self, topic: str, handler: Handler) -> None:
        if topic not in TOPICS:
            raise MienError(unknown("topic", topic, TOPICS))
        self._handlers[topic].append(handler)

    def publish(self, topic: str, message: object) -> None:
        for handler in self._handlers[topic]:
            handler(message)

    def open(self) -> None:
        """Connect to the world outside, for a transport that has one."""

    def listen(self, seconds: float, sooner: float = 0.0) -> None:
        """Let `seconds` pass, taking in what others send; up to `sooner` less if they do."""
        if seconds > 0:
            time.sleep(seconds)

    def close(self) -> None:
        """Disconnect."""
