"""Programs, ports and waiting."""

import os
import shutil
import socket
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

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


@cache
def without_network():
    """The words that start a program in a network namespace that has only its own loopback."""
    if sys.platform != "linux" or not (shutil.which("unshare") and shutil.which("ip")):
        return None
    for flags in ("-n", "-rn"):
        words = ["unshare", flags, "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
        probe = subprocess.run([*words, "readlink", "/proc/self/ns/net"], capture_output=True)
        ours = bytes(Path("/proc/self/ns/net").readlink())
        if probe.returncode == 0 and probe.stdout.strip() != ours:
            return words
    return None
