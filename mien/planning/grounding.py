"""Putting objects in the place of variables. Facts that never change are settled here."""

from collections import defaultdict
from collections.abc import Iterator

from mien.planning import lifted
from mien.planning.budget import Budget
from mien.planning.ground import ALWAYS, NEVER, Action, Changes, Condition, all_of, any_of
from mien.planning.lifted import Atom, Binding, Fact, Formula, Parameter


class Grounder:
    def __init__(self, problem: lifted.Problem, limit: int) -> None:
        self.vocabulary = problem.vocabulary
        self.budget = Budget(limit, "there are too many actions and facts", "use fewer objects")
        self.bits: dict[Fact, int] = {}
        certain = [part for part in problem.init.parts if isinstance(part, lifted.Change)]
        effects = [schema.effect for schema in problem.schemas.values()]
        effects += [part for part in problem.init.parts if not isinstance(part, lifted.Change)]
        self.changing = {
            part.atom.predicate
            for effect in effects
            for part in lifted.walk(effect)
            if isinstance(part, lifted.Change)
        }
        self.static = {
            part.atom.fact({})
            for part in certain
            if part.add and part.atom.predicate not in self.changing
        }
        self._indexes: dict[tuple[Atom, str, tuple[int, ...]], dict[Fact, list[str]]] = {}

    @property
    def weight(self) -> float:
        """What a mask costs to keep and work with, which grows with the number of facts."""
        return 1 + len(self.bits) / 2000

    def actions(self, schema: lifted.Schema) -> Iterator[Action]:
        for binding in self._bindings(schema.parameters, {}, schema.precondition):
            precondition = self.condition(schema.precondition, binding)
            if precondition is not NEVER:
                arguments = tuple(binding[parameter.name] for parameter in schema.parameters)
                yield Action(
                    schema.name, arguments, precondition, self.changes(schema.effect, binding)
                )

    def condition(self, formula: Formula, binding: Binding, true: bool = True) -> Condition:
        """The condition under which `formula` is true, or else under which it is false."""
        self.budget.spend(0.4)
        match formula:
            case Atom(predicate):
                fact = formula.fact(binding)
                if predicate in self.changing:
                    bit = self._bit(fact)
                    return Condition(needed=bit) if true else Condition(forbidden=bit)
                holds = fact[1] == fact[2] if predicate == "=" else fact in self.static
                return ALWAYS if holds == true else NEVER
            case lifted.Not(part):
                return self.condition(part, binding, not true)
            case lifted.Junction(every, parts):
                ground = [self.condition(part, binding, true) for part in parts]
            case lifted.Quantified(every, parameters, part):
                bindings = self._bindings(parameters, binding, None if every else part)
                ground = [self.condition(part, each, true) for each in bindings]
        return all_of(ground) if every == true else any_of(ground)

    def changes(self, effect: lifted.Effect, binding: Binding) -> Changes:
        changes = Changes()
        self._gather(effect, binding, changes)
        return changes

    def _gather(self, effect: lifted.Effect, binding: Binding, into: Changes) -> None:
        self.budget.spend(0.4)
        match effect:
            case lifted.Change(atom, add) if atom.predicate in self.changing:
                if add:
                    into.added |= self._bit(atom.fact(binding))
                else:
                    into.deleted |= self._bit(atom.fact(binding))
            case lifted.Together(parts):
                for part in parts:
                    self._gather(part, binding, into)
            case lifted.When(formula, part):
                condition = self.condition(formula, binding)
                if condition is ALWAYS:
                    self._gather(part, binding, into)
                elif condition is not NEVER:
                    into.parts.append((condition, self.changes(part, binding)))
            case lifted.ForAll(parameters, part):
                guard = part.condition if isinstance(part, lifted.When) else None
                for each in self._bindings(parameters, binding, guard):
                    self._gather(part, each, into)
            case lifted.Chance(first, _, parts):
                into.parts.append(
                    {first + i: self.changes(part, binding) for i, part in enumerate(parts)}
                )

    def _bit(self, fact: Fact) -> int:
        self.budget.spend(self.weight - 1)
        return 1 << self.bits.setdefault(fact, len(self.bits))

    def _bindings(
        self, parameters: tuple[Parameter, ...], outer: Binding, guard: Formula | None
    ) -> list[Binding]:
        """The ways to fill `parameters`, less those that a static fact in `guard` rules out."""
        atoms = [
            part
            for part in (lifted.conjuncts(guard) if guard else [])
            if isinstance(part, Atom) and part.predicate not in {"=", *self.changing}
        ]
        bindings = [outer]
        unbound = {parameter.name for parameter in parameters}
        for parameter in parameters:
            name = parameter.name
            order = {each: i for i, each in enumerate(self.vocabulary.objects(parameter))}
            self.budget.spend(0.02 * len(order))
            lookups = [self._lookup(atom, name, unbound) for atom in atoms if name in atom.terms]
            unbound.discard(name)
            longer: list[Binding] = []
            for binding in bindings:
                allowed = [
                    index.get(tuple(map(binding.get, known, known)), []) for known, index in lookups
                ]
                values = min([order, *allowed], key=len)
                self.budget.spend(0.3 * (1 + len(values)))
                fitting = sorted((each for each in values if each in order), key=order.__getitem__)
                longer += [{**binding, name: each} for each in fitting]
            bindings = longer
        return bindings

    def _lookup(
        self, atom: Atom, variable: str, unbound: set[str]
    ) -> tuple[list[str], dict[Fact, list[str]]]:
        """The terms of a static atom known so far, and by their values, those of `variable`."""
        known = tuple(i for i, term in enumerate(atom.terms) if term not in unbound)
        key = (atom, variable, known)
        if key not in self._indexes:
            self.budget.spend(0.02 * len(self.static))
            found = defaultdict(set)
            for predicate, *arguments in self.static:
                if predicate == atom.predicate:
                    found[tuple(arguments[i] for i in known)].add(
                        arguments[atom.terms.index(variable)]
                    )
            self._indexes[key] = {values: list(each) for values, each in found.items()}
        return [atom.terms[i] for i in known], self._indexes[key]
