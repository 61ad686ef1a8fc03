"""The visemes that the labels of phonemes stand for."""

import re
import tomllib
from collections.abc import Collection
from functools import cache, lru_cache
from pathlib import Path
from typing import Literal
from unicodedata import category, normalize

from mien.base.errors import shorten
from mien.speech.sound import Timed

Alphabet = Literal["ipa", "arpabet", "polly", "azure", "rhubarb"]

_OF_TOOLS: tuple[Alphabet, ...] = ("rhubarb", "azure", "polly")
_SILENCE = re.compile(r"|sil\w*|sp|spn|nsn|pau|epi|h#|[_.,!?|‖]|<(eps|sil|unk)>|\+\w+\+", re.I)
_PLACE_IN_WORD = re.compile(r"(?<=.)_[BIES]$")  # Kaldi's


@cache
def _labels(alphabet: str) -> dict[str, str]:
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))[alphabet]
    return {label: viseme for viseme, labels in table.items() for label in labels.split()}


@lru_cache(10_000)
def visemes_of(phoneme: str) -> tuple[str, ...]:
    """One viseme, two for a diphthong that changes the lips' shape, or none if it is unknown."""
    if name := _by_name(phoneme):
        return name
    letters, bare = _labels("ipa"), _letters(phoneme)
    first = letters.get(bare[:2]) or letters.get(bare[:1])
    glide = letters.get(bare[1:2])
    if first in ("aa", "oh") and glide in ("ih", "ou") and (first, glide) != ("oh", "ou"):
        return first, glide
    return (first,) if first else ()


def translated(phonemes: Collection[Timed], alphabet: Alphabet | None) -> list[Timed]:
    """With labels that `visemes_of` knows. One that the alphabet lacks becomes silence."""
    if alphabet not in _OF_TOOLS:
        return list(phonemes)
    return [(_labels(alphabet).get(label, "sil"), start, end) for label, start, end in phonemes]


def doubt_about(labels: Collection[str], alphabet: Alphabet | None) -> str | None:
    """A warning, if some labels are not understood or seem to be of another alphabet."""
    given = set(labels) - {""}
    if alphabet in _OF_TOOLS:
        strange = given - _labels(alphabet).keys()
        return f"{_listed(strange)} not in the alphabet {alphabet!r}" if strange else None
    strange = {label for label in given if not _is_understood(label)}
    fits = [name for name in _OF_TOOLS if not alphabet and given <= _labels(name).keys()]
    advice = fits and f'if they are from {fits[0].title()}, add "alphabet": "{fits[0]}"'
    if strange:
        return f"{_listed(strange)} not IPA or ARPAbet" + (f"; {advice}" if advice else "")
    spoken = "".join(given - {"sil"})
    is_mixed = not (spoken.islower() or spoken.isupper())
    if fits and len(spoken) > 1 and (is_mixed or fits[0] == "rhubarb"):
        return f"the phonemes are read as ARPAbet; {advice}"
    return None


def _by_name(phoneme: str) -> tuple[str, ...]:
    """Of a silence, of a viseme's own name, or of ARPAbet."""
    label = _PLACE_IN_WORD.sub("", phoneme.strip())
    if _SILENCE.fullmatch(label):
        return ("sil",)
    if label in _labels("ipa").values():
        return (label,)
    bare = re.sub(r"[\u02c8\u02cc\d]", "", label)
    is_name = bare.isascii() and (bare.isupper() or len(bare) > 1)
    if is_name and (name := _labels("arpabet").get(bare.upper())):
        return (name, *{"AW": ["ou"], "AY": ["ih"], "OY": ["ih"]}.get(bare.upper(), []))
    return ()


def _letters(phoneme: str) -> str:
    """Without tie bars, diacritics, and the marks of stress, length and tone."""
    signs = normalize("NFD", _PLACE_IN_WORD.sub("", phoneme)).replace("c\u0327", "ç")
    return "".join(
        s for s in signs if category(s) not in ("Mn", "Lm", "Sk", "Nd", "Zs") and s != ":"
    )


def _is_understood(label: str) -> bool:
    letters = _letters(label)
    is_short = 0 < len(letters) <= (2 if letters.isascii() else 3)
    return bool(_by_name(label)) or (is_short and set(letters) <= _labels("ipa").keys())


def _listed(labels: set[str]) -> str:
    shown = ", ".join(shorten(label) for label in sorted(labels)[:8])
    rest = f" and {len(labels) - 8} more" if len(labels) > 8 else ""
    return f"the phonemes {shown}{rest} are" if len(labels) > 1 else f"the phoneme {shown} is"
