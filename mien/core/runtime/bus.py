"""The bus between the stages of one agent."""

from collections.abc import Callable
from typing import Any

from mien.base.errors import MienError, unknown

TOPICS = ("event", "utterance", "hush", "affect", "expression", "frame", "feedback", "explanation")

Handler = Callable[[Any], object]


class Bus:
    """A message is handed to each subscriber at once, in order."""

    def __init__(self) -> None:
        self._handlers: dict[str, list[Handler]] = {topic: [] for topic in TOPICS}

    def subscribe(self, topic: str, handler: Handler, *, first: bool = False) -> None:
        if topic not in TOPICS:
            raise MienError(unknown("topic", topic, TOPICS))
        handlers = self._handlers[topic]
        handlers.insert(0 if first else len(handlers), handler)

    def publish(self, topic: str, message: object) -> None:
        for handler in self._handlers[topic]:
            handler(message)
