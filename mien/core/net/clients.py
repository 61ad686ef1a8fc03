"""The other end of the ZeroMQ bus, for `mien send` and `mien tap`."""

import json
import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import zmq

from mien.base.errors import MienError
from mien.core.config import wire
from mien.core.net.sockets import Sockets


class _Client:
    kind: int

    def __init__(self, address: str, timeout: float, keys: Path | None = None) -> None:
        self._address, self._timeout = address, timeout
        self._sockets = Sockets(keys)
        try:
            self._socket = self._sockets.connect(self.kind, address)
        except MienError:
            self.__exit__()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._sockets.close(linger=0)

    def _receive(self, deadline: float) -> list[bytes]:
        if not self._socket.poll(round(max(deadline - time.monotonic(), 0) * 1000)):
            raise MienError(
                f"no agent answered at {self._address} within {self._timeout:g} s; "
                "is one running, with a [bus] section in its config? If it has keys, give --keys"
            )
        return list(self._socket.recv_multipart())

    def _object(self, body: bytes, key: str) -> dict[str, Any]:
        with suppress(ValueError, RecursionError):
            if isinstance(message := json.loads(body), dict) and key in message:
                return message
        raise MienError(f"what listens at {self._address} is not a mien agent")


class Caller(_Client):
    kind = zmq.DEALER

    def send(self, event: str) -> dict[str, Any]:
        """Send one event's JSON, and wait for the answer."""
        deadline = time.monotonic() + self._timeout
        with suppress(zmq.Again):  # the peer is a socket of another kind, and will not answer
            self._socket.send_multipart([wire.EVENT, event.encode(errors="replace")], zmq.NOBLOCK)
        return self._object(self._receive(deadline)[-1], "ok")


class Subscriber(_Client):
    kind = zmq.SUB

    def subscribe(self, topics: Iterable[str]) -> str:
        """Returns the agent's name once it is certain that no message will be missed."""
        hello = wire.HELLO + secrets.token_hex(8).encode()
        for topic in [*map(str.encode, topics), hello]:
            self._socket.subscribe(topic)
        deadline = time.monotonic() + self._timeout
        while (parts := self._receive(deadline))[0] != hello:
            pass
        return str(self._object(parts[-1], "agent")["agent"])

    def messages(self) -> Iterator[tuple[str, dict[str, Any]]]:
        while True:
            if self._socket.poll(200):  # a blocking receive would not see Ctrl-C on Windows
                parts = self._socket.recv_multipart()
                yield parts[0].decode(errors="replace"), self._object(parts[-1], "agent")
