"""Warnings about what may happen again in every frame."""

import logging
from collections.abc import Hashable


class WarnOnce:
    """Logs each warning once, and only `most` of them, since a sender can vary them without end."""

    def __init__(self, log: logging.Logger, most: int = 100) -> None:
        self._log, self._most = log, most
        self._given: set[Hashable] = set()

    def warn(self, message: str, key: Hashable = None) -> bool:
        """Whether it was logged. Warnings with the same `key` count as one."""
        key = message if key is None else key
        if key in self._given or len(self._given) >= self._most:
            return False
        self._given.add(key)
        self._log.warning("%s", message)
        return True
