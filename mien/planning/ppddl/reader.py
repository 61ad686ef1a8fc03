"""PPDDL, the language of the probabilistic planning competitions."""

import logging
from collections import defaultdict
from collections.abc import Sequence

from mien.base.errors import MienError, shorten, unknown
from mien.base.files import Source
from mien.planning import lifted
from mien.planning.budget import LIMIT
from mien.planning.ground import Condition
from mien.planning.ppddl.formulas import SCORES, Formulas
from mien.planning.ppddl.syntax import Node, parse, typed
from mien.planning.world import World

log = logging.getLogger(__name__)

_SECTIONS = {
    "domain": (":requirements", ":types", ":constants", ":predicates", ":functions", ":action"),
    "problem": (
        ":domain",
        ":requirements",
        ":objects",
        ":init",
        ":goal",
        ":goal-reward",
        ":metric",
    ),
}
_UNSUPPORTED = {
    ":durative-action": "durative actions",
    ":derived": "derived predicates",
    ":axiom": "axioms",
    ":constraints": "constraints",
    ":process": "processes",
    ":event": "exogenous events",
    ":observe": "observations",
    ":vars": "local variables",
    ":horizon": "horizons in the file",
}

Sections = dict[str, list[Node]]


def read_world(sources: Sequence[Source], limit: int = LIMIT) -> World:
    """One domain and one problem, from any number of files in any order."""
    domain, problem = _definitions(sources)
    sections = _sections(domain, problem)
    vocabulary = lifted.Vocabulary(_types(sections), {})
    formulas = Formulas(vocabulary)
    _declare_predicates(_contents(sections, ":predicates"), formulas)
    for node in _contents(sections, ":functions"):
        if node.items and node.head not in SCORES:
            raise node.error(f"numeric fluents ({shorten(node.head)}) are not supported")

    schemas: dict[str, lifted.Schema] = {}
    for node in sections[":action"]:
        schema = _schema(node, formulas)
        if schemas.setdefault(schema.name, schema) is not schema:
            raise node.error(f"the action {schema.name} is defined twice")
    init = lifted.Together(tuple(map(formulas.effect, _contents(sections, ":init"))))
    if sections[":goal"][1:]:
        raise sections[":goal"][1].error("a problem has one :goal; join conditions with `and`")
    goal = next((formulas.condition(node.operands(1)[0]) for node in sections[":goal"]), None)

    if scores := formulas.scores + sections[":goal-reward"] + sections[":metric"]:
        log.warning("%s: rewards and metrics are ignored: they change no odds", scores[0].place)
    return World(lifted.Problem(vocabulary, schemas, init, goal, problem.place), limit)


def read_condition(text: str, world: World) -> Condition:
    """A condition such as `(and (fed) (not (late)))`. A lone fact needs no brackets."""
    nodes = parse(text)
    if nodes and nodes[0].word:
        nodes = [Node("", items=nodes)]
    if len(nodes) != 1:
        raise MienError(f"expected one condition, such as (and (a) (b)), not {shorten(text)}")
    return world.condition(Formulas(world.vocabulary).condition(nodes[0]))


def _definitions(sources: Sequence[Source]) -> tuple[Node, Node]:
    found: Sections = {"domain": [], "problem": []}
    for source in sources:
        nodes = [node for node in parse(source.text(), source.name) if node.head != "in-package"]
        if not nodes:
            raise MienError(f"{source.name}: there is no PPDDL in this file")
        for node in nodes:
            if node.head.startswith(":"):
                raise node.error(f"{node.head} is outside `define`: a `)` too many comes before it")
            if node.head != "define" or len(node.items) < 2 or node.items[1].head not in found:
                raise node.error(
                    "expected (define (domain NAME) ...) or (define (problem NAME) ...)"
                )
            if node not in found[node.items[1].head]:  # a problem's file may repeat the domain
                found[node.items[1].head].append(node)
    for kind, nodes in found.items():
        if not nodes:
            names = ", ".join(source.name for source in sources)
            raise MienError(f"{names}: no {kind} is defined; add the file that has it")
    problem, *others = found["problem"]
    if others:
        raise others[0].error(f"a second problem; give only one (the first: {problem.place})")

    domains = found["domain"]
    for node in problem.items:
        if node.head == ":domain":
            wanted = _title(node)
            domains = [each for each in domains if _title(each.items[1]) == wanted]
            if not domains:
                raise node.error(
                    unknown("domain", wanted, [_title(d.items[1]) for d in found["domain"]])
                )
    if domains[1:]:
        raise domains[1].error(f"a second domain; give only one (the first: {domains[0].place})")
    return domains[0], problem


def _title(node: Node) -> str:
    return node.operands(1)[0].name("a name")


def _sections(domain: Node, problem: Node) -> Sections:
    sections: Sections = defaultdict(list)
    for kind, definition in (("domain", domain), ("problem", problem)):
        for node in definition.items[2:]:
            node.listed("a section")
            _check_key(node, node.head, f"{kind} section", _SECTIONS[kind])
            sections[node.head].append(node)
    return sections


def _check_key(node: Node, key: str, what: str, known: Sequence[str]) -> None:
    if key in _UNSUPPORTED:
        raise node.error(f"{_UNSUPPORTED[key]} (`{key}`) are not supported")
    if key not in known:
        raise node.error(unknown(what, key, known))


def _contents(sections: Sections, key: str) -> list[Node]:
    return [item for section in sections[key] for item in section.items[1:]]


def _types(sections: Sections) -> dict[str, list[str]]:
    """The objects of each type."""
    parents: dict[str, set[str]] = {"object": set()}
    for section in sections[":types"]:
        for name, kinds in typed(section.items[1:]):
            parents.setdefault(name.word, set()).update(kind.word for kind in kinds)
            for kind in kinds:
                parents.setdefault(kind.word, set())
    members: dict[str, dict[str, None]] = {kind: {} for kind in parents}
    for section in sections[":constants"] + sections[":objects"]:
        for name, kinds in typed(section.items[1:]):
            if name.word.startswith("?"):
                raise name.error(f"only a variable starts with `?`, and {name.word} is an object")
            for kind in kinds:
                if kind.word not in parents:
                    raise kind.error(unknown("type", kind.word, parents))
            pending = ["object", *(kind.word for kind in kinds)]
            while pending:
                if name.word not in members[each := pending.pop()]:
                    members[each][name.word] = None
                    pending += parents[each]
    return {kind: list(names) for kind, names in members.items()}


def _declare_predicates(nodes: list[Node], formulas: Formulas) -> None:
    for node in nodes:
        first, *rest = node.items or [node]
        name, parameters = first.name("a predicate"), formulas.parameters(rest)
        if name == "=" or name.startswith(("?", "-", ":")):
            raise node.error(f"{shorten(name)} cannot be a predicate's name")
        if formulas.vocabulary.predicates.setdefault(name, parameters) != parameters:
            raise node.error(f"the predicate {name} is declared twice")


def _schema(node: Node, formulas: Formulas) -> lifted.Schema:
    if len(node.items) < 2 or node.items[1].word.startswith(":"):
        raise node.error("the action has no name")
    keys = (":parameters", ":precondition", ":effect")
    parts: dict[str, Node] = {}
    rest = iter(node.items[2:])
    for key in rest:
        _check_key(key, key.name(f"one of {', '.join(keys)}"), "part of an action", keys)
        if key.word in parts:
            raise key.error(f"{key.word} is given twice")
        if (value := next(rest, None)) is None:
            raise key.error(f"nothing follows {key.word}")
        parts[key.word] = value
    variables, precondition, effect = (parts.get(key, Node(node.place)) for key in keys)
    parameters = formulas.variables(variables)
    scope = [parameter.name for parameter in parameters]
    return lifted.Schema(
        node.items[1].name("the action's name"),
        parameters,
        formulas.condition(precondition, scope),
        formulas.effect(effect, scope),
        node.place,
    )
