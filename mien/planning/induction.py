"""Figure 5.6 and section 5.7.4 of Bui 2004, worked backwards from the horizon.

With d actions left, the first actor chooses by a search of depth d, and the others by one of depth
d - 1, or their own if that is less; at depth 0 they pick uniformly. Ours: once every goal's
deadline is within d, the others see that far too, or a team would never play for the last minute.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mien.planning import choosing
from mien.planning.actors import Actor
from mien.planning.arrays import Arrays, Values
from mien.planning.budget import Budget

_FIRST_TRY = 128  # deeper searches stop as soon as more depth changes nothing
_SETTLED = 1e-11


class View(NamedTuple):
    """All that a table depends on. Searches from different moments often share one."""

    depth: int
    left: tuple[int, ...]  # actions until each deadline: -1 if past, depth + 1 if out of sight


def _view(depth: int, left: Sequence[int], later: int = 0) -> View:
    left = [-1 if n < later else depth + 1 if n - later > depth else n - later for n in left]
    return View(min(depth, max(0, *left)), tuple(left))


class _Step(NamedTuple):
    following: View
    consulted: dict[int, View]  # for each actor who chooses with care, the table it chooses by


class Induction:
    def __init__(
        self,
        arrays: Arrays,
        actors: Sequence[Actor],
        ranks: Sequence[list[choosing.Rank]],
        limit: int,
    ) -> None:
        self._arrays = arrays
        self._actors = actors
        self._ranks = ranks
        self._choosers = [actor for actor in arrays.deciders if ranks[actor]]
        self._budget = Budget(limit, "the search takes too many steps", "lower the depth")
        goals = sum(len(rank) for actor in self._choosers for rank in ranks[actor])
        self._step_cost = (1 + goals) * 4 + arrays.cells / 1500

    def solve(self, depth: int, left: Sequence[int]) -> tuple[Values, Values]:
        """The table at `depth`, and the chance of each choice as the first action."""
        tried = _FIRST_TRY
        while tried < _view(depth, left).depth:
            (before, _), (table, policy) = self._work([_view(tried - 1, left), _view(tried, left)])
            if np.abs(table - before)[: len(left)].max() < _SETTLED:
                return table, policy
            tried *= 4
        return self._work([_view(depth, left)])[0]

    def _step(self, view: View) -> _Step:
        depth, left = view
        following = _view(depth - 1, left, 1)
        # Others look one action less far, unless every deadline is in sight anyway.
        sight = depth if max(left) <= depth else depth - 1
        consulted = {}
        for actor in self._choosers:
            own = min(sight, self._actors[actor].depth) if actor else depth
            if own > 0:
                consulted[actor] = following if own == depth else _view(own - 1, left, 1)
        return _Step(following, consulted)

    def _steps(self, wanted: list[View]) -> dict[View, _Step]:
        """All that `wanted` rests on, in an order in which it can be worked out."""
        steps: dict[View, _Step] = {}
        pending = list(wanted)
        while pending:
            view = pending.pop()
            if view.depth and view not in steps:
                self._budget.spend(self._step_cost)
                step = steps[view] = self._step(view)
                pending += [step.following, *step.consulted.values()]
        return dict(sorted(steps.items()))

    def _work(self, wanted: list[View]) -> list[tuple[Values, Values]]:
        arrays, steps = self._arrays, self._steps(wanted)
        last_use = {
            needed: view
            for view, step in steps.items()
            for needed in (step.following, *step.consulted.values())
        }
        worth = {view: arrays.of_choices(self._judged(view)) for view in last_use if not view.depth}
        results = {view: (self._judged(view), arrays.uniform) for view in wanted}
        consulted: dict[int, View] = {}
        policy = arrays.uniform
        for view, step in steps.items():
            if step.consulted != consulted:
                consulted = step.consulted
                policy = self._policy({actor: worth[each] for actor, each in consulted.items()})
            table = arrays.of_nodes(worth[step.following], policy)
            if min(view.left) <= 0:
                self._close(table, view)
            if view in results:
                results[view] = table, policy
            if view in last_use:
                worth[view] = arrays.of_choices(table)
            for needed in (step.following, *consulted.values()):
                if last_use[needed] is view:
                    worth.pop(needed, None)
        return [results[view] for view in wanted]

    def _policy(self, worth_to: dict[int, Values]) -> Values:
        arrays = self._arrays
        policy = arrays.uniform
        for actor, worth in worth_to.items():
            rule = choosing.best if self._actors[actor].choice == "best" else choosing.proportional
            own = rule(arrays, worth, self._ranks[actor])
            alone = len(arrays.deciders) == 1
            policy = own if alone else np.where(arrays.deciders[actor], own, policy)
        return policy

    def _judged(self, view: View) -> Values:
        table = self._arrays.judged.copy()
        self._close(table, view)
        return table

    def _close(self, table: Values, view: View) -> None:
        """Judge the goals that are due, and rule out those that are overdue."""
        for goal, left in enumerate(view.left):
            if left <= 0:
                table[goal] = self._arrays.judged[goal] if left == 0 else 0
