"""BML 1.0 blocks, and the dialects of SmartBody and Greta: behaviours and their constraints."""

import re
from dataclasses import dataclass, field

from mien.errors import MienError
from mien.formats.xml import Element

_FACE = ("start", "attackpeak", "relax", "end")
_STROKE = ("start", "ready", "strokestart", "stroke", "strokeend", "relax", "end")
SYNC_POINTS = {
    **dict.fromkeys(("face", "facelexeme", "facefacs"), _FACE),
    **dict.fromkeys(
        ("speech", "gazeshift", "headdirectionshift", "faceshift", "wait"), ("start", "end")
    ),
    "gaze": ("start", "ready", "relax", "end"),
}
_ALIASES = {"ready": "attackpeak", "attackpeak": "ready", "stroke": "attackpeak"}
_COMPOSITIONS = {"merge": "merge", "blend": "merge", "append": "append", "replace": "replace"}
_REFERENCE = re.compile(r"(?:(.+):)?([^:]+?)\s*(?:([+-])\s*(\d+\.?\d*|\.\d+))?")
_NOT_SPOKEN = ("description", "pitchaccent", "boundary")


@dataclass(frozen=True)
class Moment:
    """A sync point plus an offset; with no behaviour, seconds from the block's start."""

    behaviour: str | None
    point: str
    offset: float = 0.0


@dataclass
class Behaviour:
    id: str
    element: Element
    points: tuple[str, ...]
    is_required: bool
    text: str = ""
    marks: dict[str, int] = field(default_factory=dict)
    """Where each sync mark stands in the text."""

    def point(self, name: str) -> str | None:
        """Its own spelling of a sync point's name, if it has that point."""
        key = name.lower().replace("_", "")
        spellings = (name, key, _ALIASES.get(key))
        return next((spelling for spelling in spellings if spelling in self.points), None)


@dataclass(frozen=True)
class Constraint:
    first: Moment
    second: Moment
    is_equal: bool
    """Otherwise the first is no later than the second."""
    place: str
    owner: str | None = None
    """The behaviour whose attribute it is."""


@dataclass
class Block:
    id: str
    composition: str
    behaviours: dict[str, Behaviour] = field(default_factory=dict)
    constraints: list[Constraint] = field(default_factory=list)


def read_block(root: Element) -> Block:
    if not root.get("id") and "bml-1.0" in root.get("xmlns"):
        raise MienError(f"{root.place}: a BML 1.0 block needs an id")
    composition = _COMPOSITIONS.get(root.get("composition", "merge").lower())
    if composition is None:
        raise MienError(f"{root.place}: composition should be MERGE, APPEND or REPLACE")
    block = Block(root.get("id", "bml"), composition)
    _read_children(block, root, is_required=False)
    return block


def _read_children(block: Block, parent: Element, *, is_required: bool) -> None:
    for element in parent.children:
        if element.name == "required":
            _read_children(block, element, is_required=True)
        elif element.name == "constraint":
            _read_constraint(block, element)
        else:
            _read_behaviour(block, element, is_required)


def _read_behaviour(block: Block, element: Element, is_required: bool) -> None:
    name = element.get("id", element.name)
    if name in block.behaviours:  # Greta repeats ids; references go to the first
        name = f"{name}#{len(block.behaviours)}"
    behaviour = Behaviour(name, element, SYNC_POINTS.get(element.name, _STROKE), is_required)
    block.behaviours[name] = behaviour
    if element.name == "speech":
        _read_text(behaviour, element)
        behaviour.text = behaviour.text.rstrip() or element.get("text")
        behaviour.points = ("start", *behaviour.marks, "end")
    for attribute, value in element.attributes.items():
        if (point := behaviour.point(attribute)) and value.strip():
            moment = _moment(value, element)
            block.constraints.append(
                Constraint(Moment(name, point), moment, True, element.place, name)
            )


def _read_text(speech: Behaviour, element: Element) -> None:
    for part in element.content:
        if isinstance(part, str):
            speech.text = re.sub(r"\s+", " ", speech.text + part).lstrip()
        elif part.name in ("sync", "tm", "mark"):
            speech.marks[part.get("id", part.get("name"))] = len(speech.text)
        elif part.name not in _NOT_SPOKEN:
            _read_text(speech, part)


def _read_constraint(block: Block, element: Element) -> None:
    for group in element.children:
        moments = [_moment(sync.get("ref"), sync) for sync in group.children]
        if group.name == "synchronize":
            pairs = [(moments[0], other) for other in moments[1:]]
        elif group.name in ("before", "after"):
            reference = _moment(group.get("ref"), group)
            order = 1 if group.name == "before" else -1
            pairs = [(moment, reference)[::order] for moment in moments]  # type: ignore[misc]
        else:
            raise MienError(f"{group.place}: a constraint holds synchronize, before or after")
        is_equal = group.name == "synchronize"
        block.constraints += [
            Constraint(first, second, is_equal, group.place) for first, second in pairs
        ]


def _moment(text: str, element: Element) -> Moment:
    text = text.strip()
    if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE]-\d+)?", text):
        return Moment(None, "start", max(float(text), 0))  # Greta starts things before the block
    match = _REFERENCE.fullmatch(text)
    if match is None or match[1] is None:
        raise MienError(f"{element.place}: {text!r} is neither seconds nor like speech1:start+0.5")
    return Moment(match[1], match[2], float(match[3] + match[4]) if match[3] else 0.0)
