"""How an actor chooses among its actions (Bui 2004, section 5.7.4)."""

import numpy as np

from mien.planning.arrays import TIE, Arrays, Values

Rank = list[tuple[int, float]]  # the goals of one priority: each one's row and importance

_TRACE = 1e-150  # makes worthless actions equally likely, and changes no other share


def best(arrays: Arrays, worth: Values, ranks: list[Rank]) -> Values:
    """Lower priorities break ties, and then speed does. Actions still equal share the chance."""
    first, *others = [_weighted(worth, rank) for rank in ranks]
    for rank in ranks:
        if timed := [
            (arrays.goals + arrays.timed.index(row), importance)
            for row, importance in rank
            if row in arrays.timed
        ]:
            others.append(-_weighted(worth, timed))
    kept = first >= arrays.highest(first) * (1 - TIE)
    for score in others:
        top = arrays.highest(np.where(kept, score, -np.inf))
        kept &= score >= top - TIE * np.abs(top)
    return arrays.shares(kept.astype(float))


def proportional(arrays: Arrays, worth: Values, ranks: list[Rank]) -> Values:
    """In proportion to the value for the highest goals that the choice makes a difference to."""
    if len(ranks) == len(ranks[0]) == 1:  # where it makes none, the shares are equal anyway
        return arrays.shares(worth[ranks[0][0][0]] + _TRACE)
    weights = np.ones(worth.shape[1])
    for rank in reversed(ranks):
        value = np.zeros(len(weights))
        for row, importance in rank:
            at_stake = arrays.highest(worth[row]) * (1 - TIE) > -arrays.highest(-worth[row])
            value += importance * worth[row] * at_stake
        weights = np.where(arrays.highest(value) > 0, value, weights)
    return arrays.shares(weights)


def _weighted(worth: Values, rank: Rank) -> Values:
    """The sum by importance, in units of the first goal's."""
    (row, unit), *others = rank
    total: Values = worth[row]
    for row, importance in others:
        total = total + importance / unit * worth[row]
    return total
