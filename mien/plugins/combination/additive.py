"""The `additive` combination."""

import numpy as np

from mien.face.units import Array
from mien.plugins.combination.sources import ChannelSources


class Additive(ChannelSources):
    """Sums the channels and clips: the baseline to compare with."""

    name = "additive"

    def merge(self, t: float, channels: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
        shares = {name: rows[0] for name, rows in channels.items()}
        return np.minimum(sum(shares.values()), 1), shares
