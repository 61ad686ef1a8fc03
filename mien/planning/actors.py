"""Who wants what, and who can do what."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from mien.base.errors import MienError, unknown
from mien.planning.budget import Budget
from mien.planning.ground import Action, Condition, State
from mien.planning.world import World


@dataclass(frozen=True)
class Goal:
    """Won as soon as it holds, or with `at_deadline`, judged only when time is up."""

    name: str
    condition: Condition
    owner: str
    importance: float = 1.0
    priority: float = 0
    deadline: int | None = None  # in actions since the start
    at_deadline: bool = False


@dataclass(frozen=True)
class Actor:
    name: str
    actions: frozenset[str] | None  # None is all that no other actor lists
    depth: int  # the first actor's is the planner's, whatever stands here
    choice: Literal["best", "proportional"]
    may_wait: bool
    aliases: frozenset[str] = frozenset()  # other objects of the world that stand for it


class Cast:
    """The actors, their shares of the world's actions, and their turns."""

    def __init__(self, world: World, actors: Sequence[Actor]) -> None:
        self.world = world
        self.actors = list(actors)
        if not actors:
            raise MienError("planning needs at least one actor")
        self._numbers = {actor.name.lower(): i for i, actor in enumerate(actors)}
        if len(self._numbers) < len(actors):
            raise MienError("two actors have the same name")
        aliases = {name: i for i, actor in enumerate(actors) for name in actor.aliases}
        self._numbers = aliases | self._numbers
        listed = [{name.lower() for name in actor.actions or ()} for actor in actors]
        for actor, names in zip(actors, listed, strict=True):
            if strange := names.difference(world.action_names):
                message = unknown("action", min(strange), world.action_names)
                raise MienError(f"actor {actor.name}: {message}")
        rest = {i for i, actor in enumerate(actors) if actor.actions is None}
        self._able = {
            name: {i for i, names in enumerate(listed) if name in names} or rest
            for name in world.action_names
        }
        # In (greet user), which only the agent can do, the argument is not the doer.
        self._name_their_doer = {
            action.name
            for action in world.actions
            if self._first_named(action) in self._able[action.name]
        }

    def number(self, name: str) -> int:
        if name.lower() not in self._numbers:
            raise MienError(unknown("actor", name, [actor.name for actor in self.actors]))
        return self._numbers[name.lower()]

    def share(self, actor: int, actions: list[Action]) -> list[Action]:
        return [
            action
            for action in actions
            if actor in self._able[action.name]
            and (
                action.name not in self._name_their_doer
                or self._first_named(action) in (actor, None)
            )
        ]

    def next_move(
        self, state: State, turn: int, budget: Budget | None = None
    ) -> tuple[int, list[Action | None]]:
        """Who moves, passing over those who can do nothing, and their choices, if anyone has."""
        applicable = self.world.applicable(state, budget)
        for later in range(len(self.actors)):
            actor = (turn + later) % len(self.actors)
            if own := self.share(actor, applicable):
                return actor, [*own, None] if self.actors[actor].may_wait else [*own]
        return turn, []

    def _first_named(self, action: Action) -> int | None:
        return next((self._numbers[a] for a in action.arguments if a in self._numbers), None)
