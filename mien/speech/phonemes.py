"""The visemes that the labels of phonemes stand for."""

import re
import tomllib
from functools import cache
from pathlib import Path

_SILENCES = ("", "sil", "sp", "spn", "pau", "_")


@cache
def _labels(alphabet: str) -> dict[str, str]:
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))[alphabet]
    return {label: viseme for viseme, labels in table.items() for label in labels.split()}


@cache
def visemes_of(phoneme: str) -> tuple[str, ...]:
    """One viseme, two for a diphthong that changes the lips' shape, or none if it is unknown."""
    letters, arpabet = _labels("ipa"), _labels("arpabet")
    if phoneme.lower() in _SILENCES:
        return ("sil",)
    if phoneme in letters.values():
        return (phoneme,)
    bare = re.sub(r"[\u02c8\u02cc\d]", "", phoneme)
    is_name = bare.isascii() and (bare.isupper() or (len(bare) > 1 and bare not in ("ts", "dz")))
    if is_name and (name := arpabet.get(bare.upper())):
        return (name, *{"AW": ["ou"], "AY": ["ih"], "OY": ["ih"]}.get(bare.upper(), []))
    first = letters.get(bare[:2]) or letters.get(bare[:1])
    glide = letters.get(bare[1:2])
    if first in ("aa", "oh") and glide in ("ih", "ou") and (first, glide) != ("oh", "ou"):
        return first, glide
    return (first,) if first else ()
