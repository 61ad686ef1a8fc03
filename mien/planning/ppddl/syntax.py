"""PPDDL's brackets and words, each with its place."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from mien.base.errors import MienError, shorten
from mien.base.limits import DEEPEST


@dataclass
class Node:
    """A word in lower case, or if `word` is empty, a list in brackets."""

    place: str = field(compare=False)
    word: str = ""
    items: list["Node"] = field(default_factory=list)

    @property
    def head(self) -> str:
        return self.items[0].word if self.items else ""

    def error(self, message: str) -> MienError:
        return MienError(f"{self.place}: {message}" if self.place else message)

    def name(self, what: str) -> str:
        if not self.word:
            raise self.error(f"expected {what}, not a list in brackets")
        return self.word

    def listed(self, what: str) -> list["Node"]:
        if self.word:
            raise self.error(f"expected {what} in brackets, not {shorten(self.word)}")
        return self.items

    def operands(self, count: int) -> list["Node"]:
        if len(self.items) != count + 1:
            parts = "1 part" if count == 1 else f"{count} parts"
            raise self.error(f"`{self.head}` takes {parts}, not {len(self.items) - 1}")
        return self.items[1:]


def parse(text: str, name: str = "") -> list[Node]:
    """The outermost nodes. Without a file's `name`, errors give no place."""
    stack = [Node(name)]
    for number, line in enumerate(text.lower().split("\n"), 1):
        place = name and f"{name}, line {number}"
        for token in re.findall(r"[()]|\??[^\s()?]+|\?", line.partition(";")[0]):
            if token == ")":
                if len(stack) == 1:
                    raise Node(place).error("unbalanced brackets: a `)` closes nothing")
                stack.pop()
            elif token == "(":
                stack[-1].items.append(Node(place))
                stack.append(stack[-1].items[-1])
                if len(stack) > DEEPEST + 1:
                    raise Node(place).error(f"brackets are nested more than {DEEPEST} deep")
            else:
                stack[-1].items.append(Node(place, token))
    if len(stack) > 1:
        node = _unclosed(stack[1]) or stack[-1]
        raise node.error(f"unbalanced brackets: `({node.head[:40]}` is never closed")
    return stack[0].items


def _unclosed(node: Node) -> Node | None:
    """The section that has swallowed the next one: a better clue than the outermost bracket."""
    for item in node.items:
        if item.head == "define" or (item.head.startswith(":") and node.head != "define"):
            return node
        if found := _unclosed(item):
            return found
    return None


def typed(nodes: list[Node]) -> Iterator[tuple[Node, list[Node]]]:
    """Each name in a list such as `a b - car c - (either car van) d`, with its types."""
    names: list[Node] = []
    rest = iter(nodes)
    for node in rest:
        if not node.name("a name").startswith("-"):
            names.append(node)
            continue
        # Some competition files leave out the space after the dash.
        kind = next(rest, None) if node.word == "-" else Node(node.place, node.word[1:])
        if kind is None:
            raise node.error("a type should follow `-`")
        kinds = kind.items[1:] if kind.head == "either" and kind.items[1:] else [kind]
        for each in kinds:
            each.name("a type")
        yield from ((name, kinds) for name in names)
        names = []
    yield from ((name, [Node(name.place, "object")]) for name in names)
