"""PPDDL's conditions and effects, checked against what the files declare."""

import re
from collections.abc import Collection
from fractions import Fraction

from mien.base.errors import shorten, unknown
from mien.planning import lifted
from mien.planning.ppddl.syntax import Node, typed

SCORES = ("reward", "total-cost")
NOTHING = lifted.Together(())

_ARITHMETIC = ("increase", "decrease", "assign", "scale-up", "scale-down")
_UNSUPPORTED = dict.fromkeys((*_ARITHMETIC, "<", ">", "<=", ">="), "numeric fluents") | {
    "oneof": "effects without probabilities",
    "preference": "preferences",
    "unknown": "unobserved facts",
}
_CONNECTIVES = ("and", "or", "not", "imply", "exists", "forall", "when", "probabilistic")
_NUMBER = re.compile(r"(\d{1,30}\.?\d{0,60}|\.\d{1,60})(e[-+]?\d{1,3})?|\d{1,30}/0*[1-9]\d{0,30}")
_ROUNDING = Fraction(1, 10**6)


class Formulas:
    def __init__(self, vocabulary: lifted.Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.scores: list[Node] = []  # where rewards and costs were passed over
        self._members = {kind: set(names) for kind, names in vocabulary.types.items()}
        self._branches = 0

    def parameters(self, nodes: list[Node]) -> tuple[lifted.Parameter, ...]:
        parameters = []
        for name, kinds in typed(nodes):
            if not name.word.startswith("?"):
                raise name.error(f"a variable starts with `?`, unlike {shorten(name.word)}")
            for kind in kinds:
                if kind.word not in self._members:
                    raise kind.error(unknown("type", kind.word, self._members))
            parameters.append(lifted.Parameter(name.word, tuple(kind.word for kind in kinds)))
        return tuple(parameters)

    def variables(self, node: Node) -> tuple[lifted.Parameter, ...]:
        parameters = self.parameters(node.listed("variables"))
        if len({parameter.name for parameter in parameters}) < len(parameters):
            raise node.error("two variables have the same name")
        return parameters

    def condition(self, node: Node, scope: Collection[str] = ()) -> lifted.Formula:
        match node.head:
            case "" if not node.word and not node.items:
                return lifted.Junction(True, ())
            case "and" | "or":
                parts = [self.condition(part, scope) for part in node.items[1:]]
                return lifted.Junction(node.head == "and", tuple(parts))
            case "not":
                return lifted.Not(self.condition(node.operands(1)[0], scope))
            case "imply":
                cause, result = (self.condition(part, scope) for part in node.operands(2))
                return lifted.Junction(False, (lifted.Not(cause), result))
            case "forall" | "exists":
                parameters, body, scope = self._quantified(node, scope)
                part = self.condition(body, scope)
                return lifted.Quantified(node.head == "forall", parameters, part)
            case "=" if all(part.word for part in node.items):
                return lifted.Atom("=", tuple(self._term(t, scope) for t in node.operands(2)))
        return self._atom(node, scope, "a condition")

    def effect(self, node: Node, scope: Collection[str] = ()) -> lifted.Effect:
        match node.head:
            case "" if not node.word and not node.items:
                return NOTHING
            case "and":
                return lifted.Together(tuple(self.effect(part, scope) for part in node.items[1:]))
            case "not":
                return lifted.Change(self._atom(node.operands(1)[0], scope, "`not` here"), False)
            case "when":
                condition, effect = node.operands(2)
                return lifted.When(self.condition(condition, scope), self.effect(effect, scope))
            case "forall":
                parameters, body, scope = self._quantified(node, scope)
                return lifted.ForAll(parameters, self.effect(body, scope))
            case "probabilistic":
                return self._chance(node, scope)
            case head if head in (*_ARITHMETIC, "=") and len(node.items) == 3:
                if (node.items[1].word or node.items[1].head) in SCORES:
                    self.scores.append(node)
                    return NOTHING
        return lifted.Change(self._atom(node, scope, "an effect"), True)

    def _quantified(
        self, node: Node, scope: Collection[str]
    ) -> tuple[tuple[lifted.Parameter, ...], Node, list[str]]:
        variables, body = node.operands(2)
        parameters = self.variables(variables)
        return parameters, body, [*scope, *(parameter.name for parameter in parameters)]

    def _chance(self, node: Node, scope: Collection[str]) -> lifted.Chance:
        shares = [_probability(each) for each in node.items[1::2]]
        if len(node.items) % 2 == 0:
            raise node.error("`probabilistic` takes pairs of a probability and an effect")
        parts = [self.effect(each, scope) for each in node.items[2::2]]
        total = sum(shares, Fraction(0))
        if total > 1 + _ROUNDING:
            raise node.error(f"the probabilities add up to {float(total):.7g}, which is over 1")
        if total < 1 - _ROUNDING or (total < 1 and len(parts) == 1):
            shares.append(1 - total)
            parts.append(NOTHING)
            total = Fraction(1)
        first, self._branches = self._branches, self._branches + len(parts)
        return lifted.Chance(first, tuple(float(share / total) for share in shares), tuple(parts))

    def _atom(self, node: Node, scope: Collection[str], where: str) -> lifted.Atom:
        # Some competition files write a fact that has no arguments without its brackets.
        first, *rest = node.items or [node]
        name, predicates = first.name("a predicate"), self.vocabulary.predicates
        if name not in predicates:
            if name in _UNSUPPORTED or (name == "=" and not all(each.word for each in rest)):
                feature = _UNSUPPORTED.get(name, "numeric fluents")
                raise node.error(f"{feature} (`{name}`) are not supported")
            if name in (*_CONNECTIVES, "="):
                raise node.error(f"`{name}` cannot be used in {where}")
            raise node.error(unknown("predicate", name, predicates))
        if len(rest) != len(predicates[name]):
            count = len(predicates[name])
            raise node.error(
                f"`{name}` takes {count} argument{'s' * (count != 1)}, not {len(rest)}"
            )
        terms = tuple(self._term(each, scope) for each in rest)
        for term, parameter in zip(terms, predicates[name], strict=True):
            if term not in scope and not any(term in self._members[t] for t in parameter.types):
                kinds = " or ".join(parameter.types)
                raise node.error(f"`{name}` takes an object of type {kinds}, which {term} is not")
        return lifted.Atom(name, terms)

    def _term(self, node: Node, scope: Collection[str]) -> str:
        word = node.name("an object or a variable")
        if word.startswith("?"):
            if word not in scope:
                raise node.error(unknown("variable", word, scope))
        elif word not in self._members["object"]:
            raise node.error(unknown("object", word, self.vocabulary.types["object"]))
        return word


def _probability(node: Node) -> Fraction:
    word = node.name("a probability such as 0.25 or 1/4")
    if not _NUMBER.fullmatch(word):
        raise node.error(f"expected a probability such as 0.25 or 1/4, not {shorten(word)}")
    if Fraction(word) > 1 + _ROUNDING:
        raise node.error(f"the probability {word} is over 1")
    return Fraction(word)
