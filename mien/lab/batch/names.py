"""File names for jobs: readable, harmless in a shell or a URL, and distinct in any letter case."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

_LONGEST_LABEL = 60  # bytes
_LONGEST_NAME = 180  # bytes; file systems allow 255
_RESERVED = re.compile(r"(manifest|con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def path_labels(paths: Sequence[Path]) -> list[str]:
    """The stem; where two share one, with the ending or as many folders as tell them apart."""
    return _distinct([_spellings(path.absolute()) for path in paths])


def value_labels(key: str, values: Sequence[str]) -> list[str]:
    choices = [[_safe(_without_folder(value)), _safe(value), _marked(value)] for value in values]
    return [f"{_safe(key)}={label}" for label in _distinct(choices)]


def job_names(labels: Sequence[Sequence[str]]) -> list[str]:
    choices = []
    for parts in labels:
        name = "__".join(parts).lstrip(".-")
        marked = f"{_digest(repr(parts))}-{_cut(name, _LONGEST_NAME)}"
        is_fit = 0 < len(name.encode()) <= _LONGEST_NAME and not _RESERVED.fullmatch(name)
        choices.append([name, marked] if is_fit else [marked])
    return _distinct(choices)


def _spellings(path: Path) -> list[str]:
    folders = path.parts[1:-1]
    spellings = [path.stem]
    for depth in range(1, min(len(folders), 3) + 1):
        spellings.append("-".join([*folders[-depth:], path.stem]))
    spellings += [spelling + path.suffix.replace(".", "-") for spelling in spellings]
    return [*map(_safe, spellings), f"{_safe(path.stem)}-{_digest(str(path))}"]


def _distinct(choices: list[list[str]]) -> list[str]:
    """For each, the first of its spellings that no other has."""
    counts = Counter(each for own in choices for each in {each.casefold() for each in own})
    return [
        next((each for each in own if counts[each.casefold()] == 1), own[-1]) for own in choices
    ]


def _without_folder(value: str) -> str:
    return Path(value).stem if "/" in value else value


def _safe(text: str) -> str:
    words = re.split(r"[^\w.+-]+", unicodedata.normalize("NFC", text))
    return _cut("-".join(filter(None, words)), _LONGEST_LABEL).rstrip(".") or _digest(text)


def _marked(text: str) -> str:
    return f"{_safe(text)}-{_digest(text)}"


def _cut(text: str, size: int) -> str:
    return text.encode()[:size].decode(errors="ignore")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8]
