"""The `additive` combination."""

from mien.plugins.combination.sources import ChannelSources
from mien.plugins.combination.wish import Units, Wish


class Additive(ChannelSources):
    """Sums the channels and clips: the baseline to compare with."""

    name = "additive"

    def merge(self, t: float, wishes: dict[str, Wish]) -> tuple[Units, dict[str, Units]]:
        shares = {name: wish.now for name, wish in wishes.items()}
        au: Units = {}
        for share in shares.values():
            au |= {u: min(au.get(u, 0.0) + level, 1.0) for u, level in share.items() if level}
        return au, shares
