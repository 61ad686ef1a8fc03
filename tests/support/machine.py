"""Programs, ports and waiting."""

import os
import socket
import time

import pytest


def lacking(reason):
    """Users may lack a program; CI may not."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def free_port(protocol="tcp"):
    with socket.socket(
        type=socket.SOCK_DGRAM if protocol == "udp" else socket.SOCK_STREAM
    ) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(holds):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + 90
    while not holds():
        assert time.monotonic() < deadline, "it never came to pass"
        time.sleep(0.02)
