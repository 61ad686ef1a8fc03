"""Sends datagrams to a program that may or may not be listening."""

import logging
import socket

from mien.base.errors import MienError, shorten
from mien.base.notices import WarnOnce

log = logging.getLogger(__name__)


class Sender:
    """It never waits and never fails once made: the next frame follows a lost one at once."""

    def __init__(self, address: str, port: int) -> None:
        try:
            found = socket.getaddrinfo(address, port, type=socket.SOCK_DGRAM)
            # `localhost` may come first as ::1, where engines do not listen.
            family, _, _, _, target = min(found, key=lambda each: each[0] != socket.AF_INET)
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
        except (OSError, ValueError) as error:
            raise MienError(f"cannot send to the address {shorten(address)}: {error}") from None
        self._socket.setblocking(False)
        self._target = target
        self._name = f"{address}, port {port}"
        self._warnings = WarnOnce(log, most=1)

    def send(self, data: bytes) -> None:
        try:
            self._socket.sendto(data, self._target)
        except (ConnectionError, BlockingIOError):  # nobody listens, or the network is behind
            pass
        except OSError as error:
            self._warnings.warn(f"cannot send to {self._name}: {error.strerror}; trying on")

    def close(self) -> None:
        self._socket.close()
