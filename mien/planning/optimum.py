"""The best that one actor can do from the start of a problem."""

from collections.abc import Sequence
from itertools import zip_longest
from math import inf

from mien.planning.actors import Actor, Goal
from mien.planning.budget import Budget
from mien.planning.ground import Action, Condition
from mien.planning.odds import Odds
from mien.planning.planner import Planner
from mien.planning.world import World


def optimum(
    world: World, conditions: Sequence[Condition], deadlines: Sequence[int], depth: int, limit: int
) -> tuple[list[float], Action | None]:
    """The odds of each goal, the highest priority first, and the action to start with.

    Where the start is uncertain, the action is for the likeliest one in which acting helps.
    """
    goals = [
        Goal(str(i), condition, "", priority=-i, deadline=deadline)
        for i, (condition, deadline) in enumerate(zip_longest(conditions, deadlines))
    ]
    actor = Actor("", None, depth, "best", may_wait=False)
    planner = Planner(world, [actor], goals, Odds(world, inf), depth, limit)
    Budget(limit, "there are too many initial states", "simplify :init").spend(
        10 * (len(world.initial) - 1)
    )
    starts = sorted(world.initial, key=lambda start: -start[0])
    assessments = planner.assess_all([state for _, state in starts], 0, 0)
    odds, action = [0.0] * len(goals), None
    for (chance, state), assessment in zip(starts, assessments, strict=True):
        for i, goal in enumerate(goals):
            odds[i] += chance * assessment.probability[goal.name]
            helps = assessment.probability[goal.name] > 0 and not goal.condition.holds(state)
            if helps and action is None:
                action = max(assessment.choices, key=assessment.choices.__getitem__)
    return odds, action
