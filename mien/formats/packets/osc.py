"""As much of Open Sound Control 1.0 as VMC uses. Time tags are not kept: all is due at once."""

import struct
from collections.abc import Iterable, Iterator

from mien.base.errors import MienError

Argument = str | int | float
Message = tuple[str, list[Argument]]

_BUNDLE = b"#bundle\0"
_AT_ONCE = struct.pack(">Q", 1)
_SIZE = struct.Struct(">I")
_NUMBERS = {
    tag: struct.Struct(">" + code) for tag, code in {"i": "i", "f": "f", "d": "d", "h": "q"}.items()
}
_LARGEST_BUNDLE = 1400  # bytes; Ethernet and Wi-Fi carry that in one piece


def message(address: str, *arguments: Argument) -> bytes:
    tags = ["s" if isinstance(a, str) else "i" if isinstance(a, int) else "f" for a in arguments]
    parts = [
        _padded(str(argument)) if tag == "s" else _NUMBERS[tag].pack(argument)
        for tag, argument in zip(tags, arguments, strict=True)
    ]
    return b"".join([_padded(address), _padded("," + "".join(tags)), *parts])


def bundles(messages: Iterable[bytes]) -> Iterator[bytes]:
    """The messages in order, in as few datagrams as will hold them."""
    bundle = empty = _BUNDLE + _AT_ONCE
    for each in messages:
        if len(bundle) + _SIZE.size + len(each) > _LARGEST_BUNDLE:
            yield bundle
            bundle = empty
        bundle += _SIZE.pack(len(each)) + each
    yield bundle


def decode(data: bytes, addresses: Iterable[str]) -> list[Message]:
    """A datagram's messages to these addresses, in order. Raises MienError if it is not OSC."""
    wanted = set(addresses)
    messages: list[Message] = []
    waiting = [(0, len(data))]  # spans and no recursion, as bundles may nest without end
    try:
        while waiting:
            start, end = waiting.pop()
            if data.startswith(_BUNDLE, start, end):
                waiting += reversed(list(_elements(data, start, end)))
                continue
            element = data[start:end]
            address, at = _text(element, 0)
            if not address.startswith("/"):
                raise ValueError
            if address in wanted:
                messages.append((address, _arguments(element, at)))
    except (ValueError, struct.error):
        raise MienError("it is not OSC, or is cut off") from None
    return messages


def _elements(data: bytes, start: int, end: int) -> Iterator[tuple[int, int]]:
    at = start + len(_BUNDLE + _AT_ONCE)
    while at < end:
        start = at + _SIZE.size
        at = start + _SIZE.unpack_from(data, at)[0]
        if at > end:
            raise ValueError
        yield start, at


def _arguments(data: bytes, at: int) -> list[Argument]:
    """Those before the first that is neither a text nor a number."""
    tags, at = _text(data, at) if at < len(data) else ("", at)
    arguments: list[Argument] = []
    for tag in tags[1:]:
        if tag == "s":
            text, at = _text(data, at)
            arguments.append(text)
        elif number := _NUMBERS.get(tag):
            arguments += number.unpack_from(data, at)
            at += number.size
        else:
            break
    return arguments


def _padded(text: str) -> bytes:
    data = text.encode()
    return data + bytes(4 - len(data) % 4)


def _text(data: bytes, at: int) -> tuple[str, int]:
    end = data.index(0, at)
    return data[at:end].decode(errors="replace"), end + 4 - end % 4
