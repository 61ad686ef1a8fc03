"""Stretches of a chat model's text that are not spoken at all: reasoning, code and comments."""

import re
from dataclasses import dataclass

_HIDDEN = (
    "think|thinking|thought|thoughts|reasoning|reflection|analysis|scratchpad"
    "|tool_call|tool_use|function_calls|script|style"
)
_CLOSINGS = {"<!--": "-->", "[think]": "[/THINK]", "<|channel|>analysis": "<|end|>"}
_OPENING = re.compile(
    rf"<(?P<element>{_HIDDEN})(?:\s[^<>\n]{{0,200}})?(?<!/)>|(?P<fence>```+|(?<=\n)~~~+)|"
    + "|".join(map(re.escape, _CLOSINGS)),
    re.IGNORECASE | re.ASCII,
)
_CODE_OR_OPENING = re.compile(r"(?<![^\W_])`(?!``)[^`]*`?|[<\[`~]")
LONE_END = re.compile(rf"</({_HIDDEN})>", re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    opening: str
    closing: str

    @property
    def is_code(self) -> bool:
        return self.opening[0] in "`~"

    def end_in(self, text: str, start: int) -> int | None:
        found = re.compile(re.escape(self.closing), re.IGNORECASE).search(text, start)
        return found and found.end()


def block_at(text: str, place: int) -> Block | None:
    match = _OPENING.match(text, place)
    if match is None or len(match["fence"] or "") > 10:
        return None
    if match["element"]:
        return Block(match[0], f"</{match['element']}>")
    return Block(match[0], match["fence"] or _CLOSINGS[match[0].casefold()])


def block_after(line: str, block: Block | None) -> Block | None:
    """The one that is open at the end of a line, given the one at its start."""
    text, place = "\n" + line, 1
    while True:
        if block:
            if (end := block.end_in(text, place)) is None:
                return block
            place = end
        if (found := _CODE_OR_OPENING.search(text, place)) is None:
            return None
        block = block_at(text, found.start())
        place = found.start() + len(block.opening) if block else found.end()
