"""Each stage's rate, latency and drops."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from statistics import median
from typing import Any

from mien.core.config.checked import StageConfig
from mien.core.runtime.pipeline import Count

_TIMED = {
    "input": ("read",),
    "voice": ("speak",),
    "appraisal": ("appraise", "affect"),
    "mapping": ("express",),
    "combination": ("combine",),
    "renderer": ("render",),
}


class Meter:
    def __init__(self) -> None:
        self._seconds: list[deque[float]] = []
        self._before: list[int] = []
        self._read_at = time.monotonic()

    def timed(self, entry: StageConfig) -> StageConfig:
        """The same stage, keeping the time of its calls. Give them in the agent's order."""
        self._seconds.append(seconds := deque[float](maxlen=120))
        self._before.append(0)

        def wrap(method: Callable[..., Any]) -> Callable[..., Any]:
            def call(*arguments: Any) -> Any:
                start = time.perf_counter()
                try:
                    return method(*arguments)
                finally:
                    seconds.append(time.perf_counter() - start)

            return call

        stage = entry.stage
        members = {name: wrap(getattr(stage, name)) for name in _TIMED[stage.kind]}
        # The module tells an outside plugin, which is guarded, from one of ours.
        subclass = type(stage.__name__, (stage,), members | {"__module__": stage.__module__})
        return replace(entry, stage=subclass)

    def read(self, counts: list[Count]) -> list[dict[str, Any]]:
        """Rates are since the last reading, and latencies over the latest calls."""
        counts = [count for count in counts if count.kind != "bus"]
        elapsed, self._read_at = time.monotonic() - self._read_at, time.monotonic()
        before, self._before = self._before, [c.gave or c.took for c in counts]
        return [
            {
                "kind": count.kind,
                "name": count.name,
                "rate": (now - earlier) / elapsed,
                "latency": median(times) if (times := list(seconds)) else None,
                "worst": max(times, default=None),
                "drops": count.skipped,
            }
            for count, seconds, earlier, now in zip(
                counts, self._seconds, before, self._before, strict=True
            )
        ]
