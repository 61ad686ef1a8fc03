"""The progress bar."""

import math
import sys
import time


class ProgressBar:
    """A bar on stderr for a run that is slow enough to need one; in a log, a line each tenth."""

    _WIDTH = 30
    _QUIET_START = 1.0  # seconds

    def __init__(self) -> None:
        self._unit: str | None = None
        self._started, self._shown = 0.0, -1
        self._in_place = sys.stderr.isatty()

    def show(self, unit: str, done: float, total: float) -> None:
        """Another `unit` starts the bar anew."""
        now = time.monotonic()
        if unit != self._unit:
            self._unit, self._started, self._shown = unit, now, -1
        if now - self._started < self._QUIET_START or not 0 < total < math.inf:
            return
        share = min(done / total, 1.0)
        step = int(share * (100 if self._in_place else 10))
        if step > self._shown:
            self._shown = step
            filled = "#" * round(share * self._WIDTH)
            count = f"{round(done, 1)} of {round(total, 1)} {unit}"
            line = f"[{filled:<{self._WIDTH}}] {share:4.0%}  {count}"
            print(line, end="\r" if self._in_place else "\n", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._in_place and self._shown >= 0:
            print(" " * 79, end="\r", file=sys.stderr)
