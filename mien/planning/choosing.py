"""How an actor chooses among its actions (Bui 2004, section 5.7.4)."""

import numpy as np

from mien.planning.arrays import TIE, Arrays, Values

Rank = list[tuple[int, float]]  # the goals of one priority: each one's row and importance

_TRACE = 1e-150  # makes worthless actions equally likely, and changes no other share


def best(arrays: Arrays, worth: Values, ranks: list[Rank]) -> Values:
    """Lower priorities break ties, and then speed does. Actions still equal share the chance."""
    scores = [_weighted(worth, rank) for rank in ranks]
    for rank in ranks:
        if timed := [
            (arrays.goals + arrays.timed.index(row), -importance)
            for row, importance in rank
            if row in arrays.timed
        ]:
            scores.append(_weighted(worth, timed))
    kept = None
    for score in scores:
        if kept is not None:
            score = np.where(kept, score, -np.inf)
        top = arrays.highest(score)
        kept = score >= top - TIE * np.abs(top)
    assert kept is not None
    return arrays.shares(kept)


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
    (row, importance), *others = rank
    total: Values = importance * worth[row]
    for row, importance in others:
        total += importance * worth[row]
    return total
