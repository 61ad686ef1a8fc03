"""Makes words of what was timed: letters are joined, and what is no speech is left out."""

import re
from collections.abc import Collection
from statistics import median

from mien.speech.script import words_of
from mien.speech.sound import Timed

_LONGEST_LETTER = 0.15  # seconds, in the median; letters that are said by name take longer
_GAP = 0.08  # seconds between letters, which part two words if no spaces were timed
_NO_SPEECH = re.compile(r"\[[^\]]*\]|<[^>]*>|!SIL|sil|sp")  # such as [laughs] and Kaldi's <eps>


def are_letters(spans: Collection[Timed]) -> bool:
    if not spans or any(len(label) != 1 for label, _, _ in spans):
        return False
    if any(label.isspace() for label, _, _ in spans):
        return True
    return len(spans) > 1 and median(end - start for _, start, end in spans) < _LONGEST_LETTER


def as_words(spans: Collection[Timed], text: str = "") -> list[Timed]:
    """`text` tells where words end among letters that came without their spaces."""
    if not are_letters(spans):
        words = [(label.strip(), start, end) for label, start, end in spans]
        return [word for word in words if word[0] and not _NO_SPEECH.fullmatch(word[0])]
    letters = list(spans)
    if not any(label.isspace() for label, _, _ in letters):
        letters = _spaced(letters, text)
    written = "".join(label for label, _, _ in letters)
    spoken = re.sub(r"\[[^\[\]]*\]|<[^<>]*>", lambda match: " " * len(match[0]), written)
    return [
        (word, letters[place][1], max(letters[place + len(word) - 1][2], letters[place][1]))
        for place, word in words_of(spoken)
    ]


def _spaced(letters: list[Timed], text: str) -> list[Timed]:
    lengths = [sum(map(str.isalnum, word)) for word in text.split()]
    is_told = sum(lengths) == sum(label.isalnum() for label, _, _ in letters)
    ends, total = set(), 0
    for length in lengths:
        ends.add(total := total + length)
    spaced: list[Timed] = []
    count = 0
    for label, start, end in letters:
        if (
            spaced
            and label.isalnum()
            and (count in ends if is_told else start - spaced[-1][2] > _GAP)
        ):
            spaced.append((" ", start, start))
        spaced.append((label, start, end))
        count += label.isalnum()
    return spaced
