"""Tells a stage direction from words that are only stressed or put in brackets."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from mien.speech.script import Tag

_TAG = re.compile(r"\s*([^\W\d]+)\s*(?:[:=]?\s*(\d{1,9}(?:[.,]\d*)?|\.\d+)\s*(%)?\s*)?")
_SUBJECTS = ("he", "she", "it", "they")
_NO_VERBS = re.compile(
    r"this|thanks|always|perhaps|sometimes|cheers|oops|congrat\w+|\w*(thing|ss|us)|"
    r"warning|amazing|interesting|morning|greetings"
)

_OFTEN_STRESSED = re.compile(
    r"so|not?|yes|very|really|never|always|only|now|then|and|but|or|if|the|this|that|you|your|my"
    r"|we|is|was|all|both|please|what|who|why|how|when|where|even|before|after|thanks?( you)?"
)
_BREAKS_OFF = re.compile(
    r"(?:[,\u2013—]|\b(?:hello|hi|hey|(?:hello|hi|hey) there|bye|goodbye|oh|ah|um|haha))\s+\Z", re.I
)
_GOES_ON = re.compile(
    r"\b(?:he|she|it|one|who|that|this|the|an?|of|for|with|and|or|my|your|his|her|their|our"
    r"|never|always|just|only|is|are|words?)\s+\Z",
    re.I,
)


@dataclass(frozen=True)
class Vocabulary:
    emotion: Callable[[str], str | None]
    """The emotion that a word names."""
    is_direction: Callable[[str], bool]
    """Whether the table of directions knows these words."""


def tag_in(aside: str, vocabulary: Vocabulary) -> Tag | None:
    """Chat models also give an intensity out of 10 or out of 100."""
    match = _TAG.fullmatch(aside)
    if not (match and (name := vocabulary.emotion(match[1]))):
        return None
    level = float((match[2] or "1").replace(",", "."))
    scale = 100 if match[3] or level > 10 else 10 if level > 1 else 1
    return Tag(0, name, min(level / scale, 1))


def is_thrown_in(before: str, aside: str, following: str, vocabulary: Vocabulary) -> bool:
    """A known action in stars that no full stop sets apart, as in "Hello *waves*"."""
    if not (re.match(r"[a-z]{2,}[^su\W]s\b", aside) and vocabulary.is_direction(aside)):
        return False
    next_sign = following.strip()[:1]
    if _BREAKS_OFF.search(before[-20:]):
        # Not in a list, such as "nods, *smiles* and winks".
        return next_sign != "," and not re.search(r"[^\W']s, \Z", before[-20:])
    return not next_sign and not _GOES_ON.search(before[-20:])


def is_direction(
    mark: str, aside: str, following: str, vocabulary: Vocabulary, *, is_between: bool
) -> bool:
    """`mark` opened it, and `following` is what comes after it, up to the first letter."""
    words = re.findall(r"[^\W_]+", aside.lower())
    is_told = len(words) > 1 and words[0] in _SUBJECTS  # as in "she smiles"
    first, *rest = words[is_told:] or [""]
    if rest and first.endswith("ly"):
        first, *rest = rest
    is_verb = len(first) > 3 and first.endswith(("s", "ing")) and not _NO_VERBS.fullmatch(first)
    is_known = vocabulary.is_direction(aside)
    is_action = is_known and is_verb and (is_told or aside[:1].islower() or len(rest) < 3)
    if mark == "[" and is_known and (len(words) < 3 or is_action):
        return True
    if mark in "(<":
        return is_action and (is_between or len(rest) < 2)
    next_sign = following.strip()[:1]
    is_touched = re.match(r'[\w"”)]', following) and not (mark == "[" or next_sign.isupper())
    if not is_between or is_touched:
        return False
    if next_sign.islower() or next_sign in tuple(".,;:!?'\u2019-=+"):  # the sentence goes on
        is_phrase = mark == "*" and is_verb and bool(rest) and next_sign.islower()
        return (is_action or is_phrase) and aside[:1].islower()
    if mark not in "[*":  # bold, or underscores
        return is_action
    if mark == "[" or is_action:
        return True
    is_sentence = aside.rstrip().endswith(tuple(".!?:…。\uff01\uff1f"))
    if is_sentence or not first.isalpha() or _OFTEN_STRESSED.fullmatch(aside):
        return False
    if is_verb or not aside[:1].isupper():
        return True
    # With a capital, it may be a title or a stressed line, unless a new sentence follows it.
    return (is_known and len(words) < 4) or (len(words) > 1 and next_sign.isupper())
