"""The hosts that `mien run` starts on this machine."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mien.core.config.checked import Config

_RESTARTS = 3  # for each host; one that crashes more often would only go on crashing


@contextmanager
def _ignoring_terminal_signals() -> Iterator[None]:
    """Ctrl-C and a closed terminal reach the whole group, and the agent ends its hosts in order.

    A child inherits what is blocked, so this holds from its first instruction.
    """
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Children:
    def __init__(self, config: Config, address: str) -> None:
        self.address = address
        self._draft = config.draft
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._starts: Counter[str] = Counter()

    def __contains__(self, name: str) -> bool:
        return name in self._processes

    def start(self, name: str) -> None:
        if self._folder is None:
            self._folder = tempfile.TemporaryDirectory(prefix="mien-hosts-")
            Path(self._folder.name, "draft").write_bytes(pickle.dumps(self._draft))
        arguments = [str(Path(self._folder.name, "draft")), name, self.address, str(os.getpid())]
        self._starts[name] += 1
        # -P keeps a user's file in the working folder from passing for a module of ours.
        command = [sys.executable, "-P", "-m", "mien.core.net.hosts", *arguments]
        with _ignoring_terminal_signals():
            self._processes[name] = subprocess.Popen(command)

    def has_ended(self, name: str) -> bool:
        return name in self and self._processes[name].poll() is not None

    def has_crashed(self, name: str) -> bool:
        return name in self and bool(self._processes[name].poll())

    def forget(self, name: str, *, restart: bool) -> None:
        del self._processes[name]
        if restart and self._starts[name] <= _RESTARTS:
            self.start(name)

    def end(self, spared: list[str]) -> None:
        """The `spared` have been told to leave, and get a moment to do so."""
        for name, process in self._processes.items():
            with suppress(subprocess.TimeoutExpired):
                process.wait(5 if name in spared else 0)
            process.kill()
            process.wait()
        if self._folder:
            self._folder.cleanup()
