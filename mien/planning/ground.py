"""Conditions and actions with no variables left, as bit masks."""

from dataclasses import dataclass, field

from mien.planning.budget import Budget
from mien.planning.lifted import bracketed

State = int  # a bit for each fact that can change; only its World can tell which
Result = tuple[int, int, tuple[int, ...]]  # facts added, facts deleted, branches taken


@dataclass(frozen=True, slots=True)
class Condition:
    needed: int = 0
    forbidden: int = 0
    clauses: tuple[tuple["Condition", ...], ...] = ()  # of each, one must hold
    size: int = 0  # how many conditions the clauses hold, at any depth

    def holds(self, state: State) -> bool:
        if state & self.needed != self.needed or state & self.forbidden:
            return False
        return not self.clauses or all(
            any(option.holds(state) for option in clause) for clause in self.clauses
        )


ALWAYS = Condition()
NEVER = Condition(clauses=((),))


def all_of(parts: list[Condition]) -> Condition:
    needed = forbidden = size = 0
    clauses: list[tuple[Condition, ...]] = []
    for part in parts:
        needed |= part.needed
        forbidden |= part.forbidden
        clauses += part.clauses
        size += part.size
    if needed & forbidden or () in clauses:
        return NEVER
    return (
        Condition(needed, forbidden, tuple(clauses), size)
        if needed or forbidden or size
        else ALWAYS
    )


def any_of(parts: list[Condition]) -> Condition:
    parts = [part for part in parts if part is not NEVER]
    if any(part is ALWAYS for part in parts):
        return ALWAYS
    if len(parts) < 2:
        return parts[0] if parts else NEVER
    return Condition(clauses=(tuple(parts),), size=sum(1 + part.size for part in parts))


@dataclass(slots=True)
class Changes:
    """An effect: what is certain, then its conditional and uncertain parts as written."""

    added: int = 0
    deleted: int = 0
    parts: list["tuple[Condition, Changes] | dict[int, Changes]"] = field(default_factory=list)

    def results(self, state: State, budget: Budget) -> list[Result]:
        """Every way that it can turn out. Of two uncertain parts, the later varies faster."""
        results: list[Result] = [(self.added, self.deleted, ())]
        for part in self.parts:
            if isinstance(part, dict):
                ways = [
                    (added, deleted, (branch, *branches))
                    for branch, changes in part.items()
                    for added, deleted, branches in changes.results(state, budget)
                ]
            else:
                condition, changes = part
                budget.spend(0.05 + 0.1 * condition.size)
                if not condition.holds(state):
                    continue
                ways = changes.results(state, budget)
            budget.spend(0.2 * len(results) * len(ways))
            results = [(a | b, c | d, e + f) for a, c, e in results for b, d, f in ways]
        return results


@dataclass(frozen=True, slots=True)
class Action:
    name: str
    arguments: tuple[str, ...]
    precondition: Condition = field(compare=False, repr=False)
    changes: Changes = field(compare=False, repr=False)

    def __str__(self) -> str:
        return bracketed(self.name, *self.arguments)

    def successors(self, state: State, budget: Budget) -> list[tuple[State, tuple[int, ...]]]:
        """Each next state with the branches that lead to it. Adding wins over deleting."""
        return [
            (state & ~deleted | added, branches)
            for added, deleted, branches in self.changes.results(state, budget)
        ]
