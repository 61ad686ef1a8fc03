"""How likely each goal is from here, and what the next actor will do."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mien.base.errors import MienError
from mien.planning.actors import Actor, Cast, Goal
from mien.planning.budget import LIMIT, TooLargeError
from mien.planning.graph import Graph
from mien.planning.ground import Action, State
from mien.planning.odds import Odds
from mien.planning.world import World

if TYPE_CHECKING:
    from mien.planning.arrays import Arrays


@dataclass(frozen=True)
class Assessment:
    probability: dict[str, float]  # of every goal, pursued or not; 0 once past its deadline
    actor: str | None  # who moves next; None if nobody can
    choices: dict[Action | None, float]  # the chance of each of its actions; None is waiting


class Planner:
    """Looks `depth` actions ahead, as the first actor sees it. Assess from one thread at a time."""

    def __init__(
        self,
        world: World,
        actors: Sequence[Actor],
        goals: Sequence[Goal],
        odds: Odds,
        depth: int,
        limit: int = LIMIT,
    ) -> None:
        if depth < 0:
            raise MienError(f"the depth must be 0 or more, not {depth}")
        if len({goal.name for goal in goals}) < len(goals):
            raise MienError("two goals have the same name")
        self._cast = Cast(world, actors)
        self._goals = list(goals)
        self._owners = [self._cast.number(goal.owner) for goal in goals]
        self._odds = odds
        self._depth = depth
        self._limit = limit
        self._timed = [
            i
            for i, goal in enumerate(goals)
            if actors[self._owners[i]].choice == "best" and not goal.at_deadline
        ]
        self._forget()

    def actions_of(self, actor_name: str, state: State) -> list[Action]:
        return self._cast.share(self._cast.number(actor_name), self._cast.world.applicable(state))

    def assess(
        self, state: State, turn: int, step: int, active: Collection[str] | None = None
    ) -> Assessment:
        """`turn` is an actor's index, `step` the actions so far, `active` the goals pursued."""
        return self.assess_all([state], turn, step, active)[0]

    def assess_all(
        self, states: Sequence[State], turn: int, step: int, active: Collection[str] | None = None
    ) -> list[Assessment]:
        """Several states of the same moment, for little more than the cost of one."""
        actors = self._cast.actors
        turn %= len(actors)
        left = [self._depth + 1 if g.deadline is None else g.deadline - step for g in self._goals]
        roots = self._explore(states, turn, min(self._depth, max(left, default=0)))
        if any(root in self._graph.choices for root in roots):
            from mien.planning.induction import Induction  # scipy is slow to import

            ranks = [self._ranks(actor, active) for actor in range(len(actors))]
            induction = Induction(self._current_arrays(), actors, ranks, self._limit)
            table, policy = induction.solve(self._depth, left)
        assessments = []
        for state, root in zip(states, roots, strict=True):
            mover, actions = self._cast.next_move(state, turn)
            if choices := self._graph.choices.get(root):
                odds = table[: len(left), root].tolist()
                chances = policy[choices.start : choices.stop].tolist()
            else:  # nothing more can change
                odds = [
                    float(n >= 0 and goal.condition.holds(state))
                    for goal, n in zip(self._goals, left, strict=True)
                ]
                chances = [1 / len(actions) for _ in actions]
            # Rounding must not keep a certain goal from being certain.
            odds = [1.0 if each > 1 - 1e-13 else each for each in odds]
            assessments.append(
                Assessment(
                    {goal.name: each for goal, each in zip(self._goals, odds, strict=True)},
                    actors[mover].name if actions else None,
                    dict(zip(actions, chances, strict=True)),
                )
            )
        return assessments

    def _forget(self) -> None:
        self._graph = Graph(self._cast, self._goals, self._limit)
        self._arrays: Arrays | None = None

    def _explore(self, states: Sequence[State], turn: int, depth: int) -> list[int]:
        fresh = not len(self._graph)
        try:
            return self._graph.explore(states, turn, depth)
        except TooLargeError:
            self._forget()
            if fresh:
                raise
        return self._explore(states, turn, depth)  # what earlier searches left may have filled it

    def _current_arrays(self) -> "Arrays":
        from mien.planning.arrays import Arrays

        size = (len(self._graph), len(self._graph.choice_node))
        if self._arrays is None or self._arrays.size != size:
            self._arrays = Arrays(self._graph, self._timed)
        self._arrays.set_odds(self._odds.probabilities)
        return self._arrays

    def _ranks(self, actor: int, active: Collection[str] | None) -> list[list[tuple[int, float]]]:
        """The goals that an actor pursues, grouped by priority, the highest first."""
        ranks: dict[float, list[tuple[int, float]]] = {}
        for i, goal in enumerate(self._goals):
            pursued = goal.importance > 0 and (active is None or goal.name in active)
            if pursued and self._owners[i] == actor:
                ranks.setdefault(goal.priority, []).append((i, goal.importance))
        return [ranks[priority] for priority in sorted(ranks, reverse=True)]
