"""The words of the participants' page, which a study file may replace."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from mien.base.errors import MienError, unknown
from mien.core.messages.emotions import find_emotion
from mien.formats.blends import PAD_NAMES
from mien.lab.study.design import Design
from mien.lab.study.file import StudyFile, find_study

WORDS_FILE = Path(__file__).with_name("words.toml")
PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_OF_FORM = {
    "labels": ("task_labels", "ask_labels", "label_", "rest", "naturalness"),
    "pad": ("task_pad", "ask_pad", *PAD_NAMES),
}


@cache
def english() -> dict[str, str]:
    words = tomllib.loads(WORDS_FILE.read_text("utf-8"))["words"]
    return {key: text for key, text in words.items() if key != "labels"}


@cache
def _ready_labels() -> set[str]:
    """English for certain, though no emotions. Other labels may be in the study's own language."""
    return set(tomllib.loads(find_study("broekens").read_text("utf-8"))["stimuli"]["blends"])


def left_in_english(design: Design) -> list[str]:
    """In a study in another language, the keys whose English its form would still show."""
    if design.language.lower().partition("-")[0] == "en":
        return []
    unused = _OF_FORM["pad" if design.form == "labels" else "labels"]
    defaults = StudyFile.model_fields
    return [
        *(key for key in ("title", "thanks") if getattr(design, key) == defaults[key].default),
        *(
            f"words.{key}"
            for key, text in english().items()
            if design.words.get(key, text) == text and not key.startswith(unused)
        ),
        *(
            f"words.labels.{label}"
            for label in design.labels
            if label not in design.label_words and (find_emotion(label) or label in _ready_labels())
        ),
    ]


def check_word(key: str, text: object) -> str:
    if key not in english():
        raise MienError(unknown("word", key, english()))
    if not isinstance(text, str) or not text.strip():
        raise MienError(f"{key} should be some text")
    check_placeholders(text, PLACEHOLDER.findall(english()[key]))
    return text


def check_placeholders(text: str, known: Iterable[str]) -> None:
    known = list(known)
    for name in PLACEHOLDER.findall(text):
        if name not in known:
            offer = ", ".join(f"{{{each}}}" for each in known) or "nothing"
            raise MienError(f"{{{name}}} cannot be filled in; here, {offer} can")
