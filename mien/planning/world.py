"""A planning problem made ready: its states, what can be done in them, and what may follow.

An effect's conditions see the state before the action, and a fact that is both added and deleted is
added. Equal outcomes are not merged, and a `when` that does not hold adds none.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import prod

from mien.base.errors import MienError, located, shorten, unknown
from mien.planning import lifted
from mien.planning.budget import LIMIT, Budget
from mien.planning.ground import ALWAYS, Action, Condition, State
from mien.planning.grounding import Grounder


@dataclass(frozen=True)
class Outcome:
    probability: float
    state: State
    branches: tuple[int, ...]  # the branches of `probabilistic` effects that were taken


class World:
    def __init__(self, problem: lifted.Problem, limit: int = LIMIT) -> None:
        self.vocabulary = problem.vocabulary
        self.action_names = list(problem.schemas)
        self.chances = {name: _chances(each.effect) for name, each in problem.schemas.items()}
        self.actions: list[Action] = []
        self._schemas = problem.schemas
        self._limit = limit
        self._grounder = Grounder(problem, limit)
        for schema in problem.schemas.values():
            with located(schema.place):
                self.actions += self._grounder.actions(schema)
        with located(problem.place):
            self.initial = self._starts(problem.init)
            self.goal = self.condition(problem.goal) if problem.goal else None
        self._index_actions()

    @property
    def weight(self) -> float:
        """What one state costs of a budget."""
        return self._grounder.weight

    def condition(
        self, formula: lifted.Formula, binding: lifted.Binding | None = None
    ) -> Condition:
        self._grounder.budget.spent = 0
        return self._grounder.condition(formula, binding or {})

    def facts(self, state: State) -> list[str]:
        """All that is true in `state`, sorted."""
        changing = list(self._grounder.bits)
        true = [*self._grounder.static, *(changing[bit] for bit in _bits(state))]
        return sorted(lifted.bracketed(*fact) for fact in true)

    def applicable(self, state: State, budget: Budget | None = None) -> list[Action]:
        """The actions that can be done in `state`, in the domain's order."""
        numbers, cost = list(self._filed[-1]), self._costs[-1]
        for bit in _bits(state & self._keys):
            numbers += self._filed[bit]
            cost += self._costs[bit]
        if budget:
            budget.spend(cost * self.weight)
        actions = map(self.actions.__getitem__, sorted(numbers))
        return [action for action in actions if action.precondition.holds(state)]

    def outcomes(self, action: Action, state: State, odds: Sequence[float]) -> list[Outcome]:
        """Branches in the order written, nested ones in place, what is left over last.

        `odds` has the probability of each branch.
        """
        budget = Budget(self._limit, f"{action} has too many outcomes", "simplify its effect")
        return [
            Outcome(prod((odds[each] for each in branches), start=1.0), after, branches)
            for after, branches in action.successors(state, budget)
        ]

    def find_action(
        self, text: str, state: State, among: Collection[Action] | None = None
    ) -> Action:
        """The action that `text` names. Arguments may be left out while only one action fits."""
        name, *given = text.lower().replace("(", " ").replace(")", " ").split() or [""]
        if name not in self._schemas:
            raise MienError(unknown("action", name, self.action_names))
        applicable = self.applicable(state)
        possible = [action for action in applicable if among is None or action in among]
        found = fitting(name, given, possible)
        if len(found) == 1:
            return found[0]
        if found:
            raise MienError(f"{shorten(text)} could be {_listed(found)}; give its arguments")
        if fitting(name, given, applicable):
            why = "it is not this actor's to do"
        else:
            why = self._obstacle(self._schemas[name], given, state)
        instead = f"possible now: {_listed(possible)}" if possible else "no action is possible"
        raise MienError(f"{shorten(text)} cannot be done: {why}; {instead}")

    def _obstacle(self, schema: lifted.Schema, given: list[str], state: State) -> str:
        parameters = schema.parameters
        if len(given) > len(parameters):
            return f"it takes {len(parameters)} arguments, not {len(given)}"
        for word in given:
            if word not in self.vocabulary.types["object"]:
                return unknown("object", word, self.vocabulary.types["object"])
        binding = {}
        if len(given) == len(parameters):
            for parameter, word in zip(parameters, given, strict=True):
                if word not in self.vocabulary.objects(parameter):
                    return f"{word} is not of type {' or '.join(parameter.types)}"
                binding[parameter.name] = word
        unbound = {parameter.name for parameter in parameters} - set(binding)
        for part in lifted.conjuncts(schema.precondition):
            shown = lifted.show(part, binding)
            settled = unbound.isdisjoint(shown.replace(")", " ").split())
            if settled and not self.condition(part, binding).holds(state):
                return f"it needs {shown}"
        return f"no arguments meet its precondition {lifted.show(schema.precondition, binding)}"

    def _starts(self, init: lifted.Effect) -> list[tuple[float, State]]:
        probability = {
            chance.first + i: each
            for chance in _chances(init)
            for i, each in enumerate(chance.probabilities)
        }
        budget = Budget(self._limit, "there are too many initial states", "simplify :init")
        start = Action("init", (), ALWAYS, self._grounder.changes(init, {}))
        starts: dict[State, float] = defaultdict(float)
        for state, branches in start.successors(0, budget):
            budget.spend(1)
            starts[state] += prod(probability[branch] for branch in branches)
        return [(chance, state) for state, chance in starts.items() if chance > 0]

    def _index_actions(self) -> None:
        """File each action under the rarest fact that it needs, or under -1 if it needs none."""
        needs = [list(_bits(action.precondition.needed)) for action in self.actions]
        uses = Counter(bit for bits in needs for bit in bits)
        self._filed: dict[int, list[int]] = {-1: []}
        self._costs: dict[int, float] = defaultdict(float)
        for number, bits in enumerate(needs):
            key = min(bits, key=uses.__getitem__, default=-1)
            self._filed.setdefault(key, []).append(number)
            self._costs[key] += 0.06 + 0.1 * self.actions[number].precondition.size
        self._keys = sum(1 << key for key in self._filed if key >= 0)


def _chances(effect: lifted.Effect) -> list[lifted.Chance]:
    return [part for part in lifted.walk(effect) if isinstance(part, lifted.Chance)]


def _bits(mask: int) -> Iterator[int]:
    while mask:
        bit = mask.bit_length() - 1
        yield bit
        mask ^= 1 << bit


def fitting(name: str, given: list[str], actions: Iterable[Action]) -> list[Action]:
    """The actions whose arguments start with `given`, or failing that, hold them in order."""

    def in_order(action: Action) -> bool:
        rest = iter(action.arguments)
        return all(word in rest for word in given)

    loose = [action for action in actions if action.name == name and in_order(action)]
    return [action for action in loose if list(action.arguments[: len(given)]) == given] or loose


def _listed(actions: list[Action], most: int = 12) -> str:
    more = f" and {len(actions) - most} more" if len(actions) > most else ""
    return ", ".join(map(str, actions[:most])) + more
