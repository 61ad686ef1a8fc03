"""A planning problem as it is written, with variables. Names are in lower case."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

Binding = Mapping[str, str]
Fact = tuple[str, ...]  # a predicate, then its arguments


def bracketed(*words: str) -> str:
    return f"({' '.join(words)})"


@dataclass(frozen=True)
class Parameter:
    name: str
    types: tuple[str, ...]  # any one of them will do


@dataclass(frozen=True)
class Atom:
    predicate: str  # "=" is equality
    terms: tuple[str, ...]

    def fact(self, binding: Binding) -> Fact:
        return (self.predicate, *map(binding.get, self.terms, self.terms))


@dataclass(frozen=True)
class Not:
    part: "Formula"


@dataclass(frozen=True)
class Junction:
    every: bool  # and; otherwise or
    parts: tuple["Formula", ...]


@dataclass(frozen=True)
class Quantified:
    every: bool  # forall; otherwise exists
    parameters: tuple[Parameter, ...]
    part: "Formula"


Formula = Atom | Not | Junction | Quantified


@dataclass(frozen=True)
class Change:
    atom: Atom
    add: bool


@dataclass(frozen=True)
class Together:
    parts: tuple["Effect", ...]


@dataclass(frozen=True)
class When:
    condition: Formula
    effect: "Effect"


@dataclass(frozen=True)
class ForAll:
    parameters: tuple[Parameter, ...]
    effect: "Effect"


@dataclass(frozen=True)
class Chance:
    """A `probabilistic` effect. Its branches are numbered across the whole problem."""

    first: int
    probabilities: tuple[float, ...]  # they sum to 1: what is left over is the last branch
    parts: tuple["Effect", ...]

    @property
    def branches(self) -> slice:
        return slice(self.first, self.first + len(self.parts))


Effect = Change | Together | When | ForAll | Chance


@dataclass(frozen=True)
class Schema:
    name: str
    parameters: tuple[Parameter, ...]
    precondition: Formula
    effect: Effect
    place: str


@dataclass(frozen=True)
class Vocabulary:
    types: dict[str, list[str]]  # each type's objects, with those of its subtypes
    predicates: dict[str, tuple[Parameter, ...]]

    def objects(self, parameter: Parameter) -> list[str]:
        if len(parameter.types) == 1:
            return self.types[parameter.types[0]]
        return list(dict.fromkeys(name for kind in parameter.types for name in self.types[kind]))


@dataclass(frozen=True)
class Problem:
    vocabulary: Vocabulary
    schemas: dict[str, Schema]
    init: Together
    goal: Formula | None
    place: str


def walk(effect: Effect) -> Iterator[Effect]:
    """An effect and all inside it, in the order written."""
    yield effect
    if isinstance(effect, Together | Chance):
        for part in effect.parts:
            yield from walk(part)
    elif isinstance(effect, When | ForAll):
        yield from walk(effect.effect)


def conjuncts(formula: Formula) -> list[Formula]:
    if isinstance(formula, Junction) and formula.every:
        return [each for part in formula.parts for each in conjuncts(part)]
    return [formula]


def show(formula: Formula, binding: Binding) -> str:
    match formula:
        case Atom():
            return bracketed(*formula.fact(binding))
        case Not(part):
            return bracketed("not", show(part, binding))
        case Junction(every, parts):
            return bracketed("and" if every else "or", *(show(part, binding) for part in parts))
        case Quantified(every, parameters, part):
            names = [parameter.name for parameter in parameters]
            inside = show(part, {**binding, **{name: name for name in names}})
            return bracketed("forall" if every else "exists", bracketed(*names), inside)
