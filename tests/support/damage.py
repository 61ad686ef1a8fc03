"""Seeded damage to valid files. MIEN_FUZZ=50 makes every test try fifty times as many."""

import copy
import json
import os
import random
import re
from contextlib import contextmanager

import mien

EFFORT = float(os.environ.get("MIEN_FUZZ", "1"))

NUMBERS = [0, 1, -1, 2, 0.5, 5e-324, 1e-99, 1e-9, 86400, 1e12, 1e39, 1e99, -1e99, 1.7e308, 2**70]
VALUES = [
    *NUMBERS,
    *(10**400, float("nan"), float("inf"), None, True, "", " ", "x" * 300, "\0", "\ud800", "é²٣"),
    *([], [[]], [0], [1e308] * 3, ["a", "b"], {}, {"": 1}, {"a": {"b": []}}),
]
_WORDS = [
    *(str(number).encode() for number in NUMBERS),
    *(b"", b"nan", b"inf", b"-inf", b"1e999", b"9" * 400, b"9" * 5000, b"0x" + b"f" * 5000),
    *(
        b"1/0",
        b"true",
        b'""',
        b"[]",
        b"{}",
        b"()",
        b"[" * 2000,
        b"x" * 300,
        "²".encode(),
        b"\\u0000",
    ),
]


def damaged(valid, count):
    """Any bytes, and `valid` with its bytes, words, numbers or lines changed."""
    valid = valid if isinstance(valid, bytes) else valid.encode()
    dice = random.Random(valid)
    yield b""
    for _ in range(round(count * EFFORT)):
        data = valid
        for _ in range(dice.choice((1, 1, 1, 2, 4))):
            data = _once(data or b" ", dice)
        yield data


def _once(data, dice):
    at, way = dice.randrange(len(data)), dice.randrange(12)
    if way == 0:
        return data[: dice.choice((0, at, at))] + dice.randbytes(dice.choice((0, 0, 5, 200)))
    if way < 3:
        at = dice.choice((at, at % 64))  # binary formats keep their sizes at the start
        new = dice.choice((dice.randbytes(1), b"\0" * 4, b"\xff" * 4, b"\x7f\xff\xff\x7f"))
        return data[:at] + new + data[at + len(new) :]
    if way < 5:
        lines = data.splitlines(keepends=True)
        lines[dice.randrange(len(lines))] = dice.choice((b"", dice.choice(lines)))
        return b"".join(lines)
    pattern = (
        rb"-?\b\d[\d.]*" if way < 9 else rb'[\w.?:-]+|"[^"\n]*"|\[[^][]*\]|\([^()]*\)|\{[^{}]*\}'
    )
    found = list(re.finditer(pattern, data))
    if not found:
        return data[:at]
    old = dice.choice(found)
    new = dice.choice(found)[0] if way == 11 else dice.choice(_WORDS)
    return data[: old.start()] + new + data[old.end() :]


def altered(valid, count, values=VALUES):
    """Parsed data, with some value replaced or left out."""
    dice = random.Random(repr(valid))
    for _ in range(round(count * EFFORT)):
        data = copy.deepcopy(valid)
        for _ in range(dice.choice((1, 1, 2))):
            holder, key = dice.choice(list(_places(data)) or [({0: 0}, 0)])
            if dice.random() < 0.1:
                del holder[key]
            else:
                holder[key] = copy.deepcopy(dice.choice(values))
        yield data


def _places(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(value, dict | list):
            yield from _places(value)


def damaged_json(valid, count):
    yield from damaged(json.dumps(valid, indent=1), count / 2)
    yield from (json.dumps(data).encode() for data in altered(valid, count / 2))


@contextmanager
def named(case):
    try:
        yield
    except Exception as error:
        error.add_note(f"with {case!r:.3000}")
        raise


def survives(read, valid, cases):
    """`read` takes what is valid, and takes each case or refuses it with our own error."""
    read(valid)
    refused = 0
    for case in cases:
        with named(case):
            try:
                read(case)
            except mien.MienError:
                refused += 1
    assert refused, "the damage never reached the reader"


def assert_sound(frame):
    """No NaN or infinity, and every unit in its range."""
    json.dumps(frame.to_dict(), allow_nan=False)
    assert all(0 <= level <= 1 + 1e-9 for level in frame.au.values())
