"""Which kinds of writing eSpeak NG can read in which language. Others it spells, or names."""

import re

_KANA = "[\u3041-\u30fa]"
_IDEOGRAPH = "[\u3400-\u9fff]"
# The letters, their name, and the languages that read them; the first is the one to suggest.
_WRITINGS = (
    (_KANA, "Japanese", "ja"),
    (_IDEOGRAPH, "Chinese", "cmn yue hak"),
    ("[\u0400-\u04ff]{2}", "Cyrillic", "ru uk bg sr mk be kk ky tt ba cv nog bs hr uz mn"),
    ("[\u0370-\u03ff]{3}", "Greek", "el grc"),
    ("[\u0620-\u06d3]{2}", "Arabic", "ar fa ur sd ug ku ps"),
    ("[\u05d0-\u05ea]{2}", "Hebrew", "he"),
    ("[\u0e01-\u0e4e]{2}", "Thai", "th"),
)


def unreadable(text: str, language: str) -> str | None:
    """A warning, if a voice in that language cannot read the text."""
    code = re.split(r"[-_+]", espeak_code(language))[0]
    if code == "ja" and re.search(_IDEOGRAPH, text):
        return "this voice reads only kana, and no kanji; send kana, or use another voice"
    for letters, name, codes in _WRITINGS:
        if code not in codes.split() and re.search(letters, text):
            return (
                f"a voice in {language!r} cannot read {name} writing; "
                f'set the voice\'s language, such as "{codes.split()[0]}"'
            )
    return None


def espeak_code(language: str) -> str:
    """eSpeak NG has no code for Chinese, only for Mandarin and Cantonese."""
    code = language.lower().replace("_", "-")
    code = re.sub(r"^zh(-hant)?-(hk|mo|yue)\b[^+]*", "yue", code)
    return re.sub(r"^zh\b[^+]*", "cmn", code)
