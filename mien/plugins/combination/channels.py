"""The `channels` combination, after Bui (2004), chapter 4."""

from functools import reduce
from typing import Any, get_args

import numpy as np
from pydantic import Field

from mien.face.units import UNITS, Array
from mien.plugins.combination import pose
from mien.plugins.combination.conflicts import Resolver
from mien.plugins.combination.sources import Channel, ChannelSources

# Speech comes first in the thesis; the rest of the order is ours.
_PRIORITIES: list[Channel] = ["speech", "manipulator", "tracked", "signal", "emotion"]
_QUICK_CHANNELS = ("speech", "manipulator", "tracked")


class Channels(ChannelSources):
    """Merges the channels by priority, so that no two pull against each other (Bui 2004)."""

    name = "channels"

    class Options(ChannelSources.Options):
        priorities: list[Channel] = Field(
            _PRIORITIES, description="Who wins a conflict, strongest first. Others come after."
        )
        speed: float = Field(
            8, gt=0, description="The most that an emotion or a signal moves a unit in a second."
        )

    options: Options

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        order = dict.fromkeys([*self.options.priorities, *_PRIORITIES, *get_args(Channel)])
        self._resolver = Resolver(list(order))
        self._t = 0.0
        self._before: dict[str, Array] = {}

    def in_charge(self, tracked: Array) -> Array:
        return tracked[pose.HAS_LIDS :]

    def merge(self, t: float, channels: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
        self._limit_speed(t, channels)
        shares = self._resolver.resolve(t, channels)
        return reduce(np.maximum, shares.values()), shares

    def _limit_speed(self, t: float, channels: dict[str, Array]) -> None:
        """A mapping may jump, as `fuzzy` does when it changes mode, and so may an event."""
        reach, self._t = self.options.speed * (t - self._t), t
        before, self._before = self._before, {}
        for name in {**channels, **before}:
            if name in _QUICK_CHANNELS:
                continue
            rows = channels[name] if name in channels else np.zeros((1, len(UNITS)))
            was = before.get(name, 0.0)
            change = rows[0] - was
            if t and change.dot(change) > reach**2 and abs(change).max() > reach:
                channels[name] = rows = rows.copy()
                rows[0] = was + np.minimum(np.maximum(change, -reach), reach)
                self.busy_until = max(self.busy_until, t + 1e-6)
            if name in channels:
                self._before[name] = rows[0]
