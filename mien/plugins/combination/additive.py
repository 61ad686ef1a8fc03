from mien.plugins.combination.demand import ChannelDemand, Units
from mien.plugins.combination.sources import ChannelSources


class Additive(ChannelSources):
    """Sums the channels and clips: the baseline to compare with."""

    name = "additive"

    def merge(self, t: float, demands: dict[str, ChannelDemand]) -> tuple[Units, dict[str, Units]]:
        shares = {name: demand.now for name, demand in demands.items()}
        au: Units = {}
        for share in shares.values():
            au |= {u: min(au.get(u, 0.0) + level, 1.0) for u, level in share.items() if level}
        return au, shares
