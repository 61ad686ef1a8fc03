"""Reads a text as it stands: only emotion tags are taken out."""

from unicodedata import normalize

from mien.speech.reading.asides import Vocabulary
from mien.speech.reading.sentences import Sentence
from mien.speech.script import split_sentences, take_tags, whole_characters


class LiteralReader:
    is_within_a_word = is_within_markup = False  # a stall ends the text, wherever it falls

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._emotion, self._rest = vocabulary.emotion, ""

    @property
    def unfinished(self) -> Sentence:
        """Without a tag that is not yet closed."""
        start, bracket, end = self._rest.rpartition("[")
        return self._sentence(start if bracket and "]" not in end else self._rest)

    def add(self, text: str) -> list[Sentence]:
        sentences, self._rest = split_sentences(self._rest + text)
        return [self._sentence(sentence) for sentence in sentences]

    def finish(self) -> list[Sentence]:
        rest, self._rest = self._rest, ""
        return [self._sentence(rest)] if rest.strip() else []

    def _sentence(self, text: str) -> Sentence:
        whole, _ = whole_characters(text, is_last=True)
        plain, tags = take_tags(normalize("NFC", whole), self._emotion)
        return Sentence(plain, [*tags])
