"""The `additive` combination."""

import numpy as np

from mien.face.units import Array
from mien.plugins.combination.sources import ChannelSources


class Additive(ChannelSources):
    """Sums the channels and clips: the baseline to compare with."""

    name = "additive"

    def merge(self, channels: dict[str, Array]) -> Array:
        total: Array = np.sum(list(channels.values()), axis=0)
        return total
