"""How a command hears that it is to end."""

import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager


@contextmanager
def on_signals(react: Callable[[int], object], numbers: Iterable[int] = ()) -> Iterator[list[int]]:
    """Lists the signals that come, and tells `react` how many there have been.

    Without `numbers`, it heeds Ctrl-C, SIGTERM and the loss of the terminal.
    """
    caught: list[int] = []

    def handle(number: int, _: object) -> None:
        caught.append(number)
        react(len(caught))

    before = {number: signal.signal(number, handle) for number in numbers or _usual()}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def sigterm_as_ctrl_c() -> AbstractContextManager[object]:
    return on_signals(lambda _: signal.default_int_handler(signal.SIGTERM, None), [signal.SIGTERM])


def _usual() -> Iterator[int]:
    yield from (signal.SIGINT, signal.SIGTERM)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        yield signal.SIGHUP
