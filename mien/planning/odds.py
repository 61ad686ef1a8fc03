"""Learning how likely each outcome is (Bui 2004, section 5.8)."""

from collections.abc import Mapping
from math import isinf
from typing import Any

import numpy as np

from mien.base.errors import MienError
from mien.planning.lifted import Chance
from mien.planning.world import Outcome, World


class Odds:
    """The probability of each branch of each `probabilistic` effect.

    The domain's numbers count as `observations` trials already made; infinity stops learning.
    Only what was seen is stored, so that the domain's numbers can be edited afterwards.
    """

    def __init__(self, world: World, observations: float) -> None:
        if not observations >= 0:
            raise MienError(f"the presumed observations must be 0 or more, not {observations}")
        self._observations = observations
        self._chances = {name: chances for name, chances in world.chances.items() if chances}
        every = [chance for chances in self._chances.values() for chance in chances]
        self._chance_of = {each.first + i: each for each in every for i in range(len(each.parts))}
        self._seen = np.zeros(max(self._chance_of, default=-1) + 1, np.int64)
        self._unfit: dict[str, Any] = {}
        self.probabilities = np.zeros(len(self._seen))
        self._update(every)

    def learn(self, outcome: Outcome) -> None:
        if not isinf(self._observations):
            for branch in outcome.branches:
                self._seen[branch] += 1
            self._update([self._chance_of[branch] for branch in outcome.branches])

    def to_dict(self) -> dict[str, Any]:
        """By action, for each of its `probabilistic` effects, how often each branch was seen."""
        data: dict[str, Any] = {
            name: [self._seen[chance.branches].tolist() for chance in chances]
            for name, chances in self._chances.items()
            if any(self._seen[chance.branches].any() for chance in chances)
        }
        for name, counts in self._unfit.items():
            while name in data:
                name += " (earlier)"
            data[name] = counts
        return data

    def restore(self, data: Mapping[str, Any]) -> list[str]:
        """Take up what `to_dict` gave. Returns the keys that do not fit, which are kept aside."""
        if not isinstance(data, Mapping):
            raise MienError("the learned odds should be an object with a key for each action")
        self._seen[:] = 0
        self._unfit = {}
        for name, counts in data.items():
            if name in self._chances and _fits(counts, self._chances[name]):
                for chance, seen in zip(self._chances[name], counts, strict=True):
                    self._seen[chance.branches] = seen
            else:
                self._unfit[name] = counts
        self._update([chance for chances in self._chances.values() for chance in chances])
        return list(self._unfit)

    def _update(self, chances: list[Chance]) -> None:
        """The thesis's (P n + 1) / (n + 1), for all observations at once."""
        n = self._observations
        probabilities = self.probabilities.copy()  # a planner on another thread may be reading
        for chance in chances:
            stated, seen = np.array(chance.probabilities), self._seen[chance.branches]
            learned = seen.any() and not isinf(n)
            probabilities[chance.branches] = (
                (stated * n + seen) / (n + seen.sum()) if learned else stated
            )
        self.probabilities = probabilities


def _fits(counts: object, chances: list[Chance]) -> bool:
    return (
        isinstance(counts, list)
        and all(isinstance(seen, list) for seen in counts)
        and [len(seen) for seen in counts] == [len(chance.parts) for chance in chances]
        and all(_is_count(each) for seen in counts for each in seen)
    )


def _is_count(value: Any) -> bool:
    """Other programs write 2 back as 2.0."""
    return type(value) in (int, float) and 0 <= value < 2**48 and value == int(value)
