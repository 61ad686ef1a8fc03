"""The `channels` combination, after Bui (2004), chapter 4."""

import numpy as np
from pydantic import Field

from mien.face.units import Array
from mien.plugins.combination import pose
from mien.plugins.combination.sources import ChannelSources

# An idle channel gives way as far as a tracker reports the same part of the face.
_GIVES_WAY_TO = {"manipulator": pose.HAS_LIDS, "gaze": pose.HAS_GAZE, "head": pose.HAS_HEAD}


class Channels(ChannelSources):
    """Merges emotion, tracked face and idle motion; each unit takes its strongest channel."""

    name = "channels"

    class Options(ChannelSources.Options):
        speed: float = Field(
            8, gt=0, description="The most that an emotion moves a unit in a second."
        )

    options: Options
    _shown: tuple[float, Array] | None = None

    def emotion(self, t: float, wanted: Array) -> Array:
        # A mapping may jump, as `fuzzy` does when it changes mode; a face cannot.
        if self._shown is not None:
            then, shown = self._shown
            reach = self.options.speed * (t - then)
            if abs(wanted - shown).max() > reach:
                wanted = np.minimum(np.maximum(wanted, shown - reach), shown + reach)
                self.busy_until = max(self.busy_until, t + 1e-6)
        self._shown = t, wanted
        return wanted

    def merge(self, channels: dict[str, Array]) -> Array:
        for name, part in _GIVES_WAY_TO.items():
            if name in channels and (share := channels["tracked"][part]):
                channels[name] *= 1 - share
        rows = np.array(list(channels.values()))
        merged: Array = np.add.reduce(rows)
        merged[pose.AU] = np.maximum.reduce(rows)[pose.AU]
        return merged
