"""The text that comes along with a streamed sound: when its tags and sentences take effect."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from mien.core.messages.emotions import find_emotion
from mien.speech.script import Tag, split_sentences, take_tags, words_of
from mien.speech.sound import Timed

_PACE = 17.0  # characters a second; a quick speaker's, so that a guess errs on the early side
_LONGEST_TAG = 30  # characters
_WAIT_FOR_SENTENCE = 1.0  # seconds, after which an unfinished one is felt as far as it has come


@dataclass
class Mark:
    """Tags that stand side by side, or else a sentence."""

    word: int
    """How many words come before it."""
    guess: float
    """Its time in the sound, for want of that word's."""
    tags: list[Tag] = field(default_factory=list)
    text: str = ""

    @property
    def seconds(self) -> float:
        return len(self.text) / _PACE


class Transcript:
    def __init__(self) -> None:
        self._marks: deque[Mark] = deque()
        self._starts: list[float] = []
        self._unread = self._plain = ""
        self._sentence: Mark | None = None
        self._words = 0
        self._guess = 0.0

    def add(self, text: str, words: list[Timed], piece_start: float, *, is_last: bool) -> None:
        self._starts += [start for _, start, _ in words]
        text, self._unread = self._unread + text, ""
        opened = text.rfind("[")
        if not is_last and opened > text.rfind("]") and len(text) - opened < _LONGEST_TAG:
            text, self._unread = text[:opened], text[opened:]
        if text:
            self._guess = max(self._guess, piece_start)
            plain, tags = take_tags(f"|{text}|", find_emotion)  # the bars keep spaces at its ends
            start = 1
            for tag in tags:
                self._add_plain(plain[start : tag.place])
                self._add_tag(tag)
                start = max(tag.place, 1)
            self._add_plain(plain[start:-1])
        if is_last:
            self._sentence = None

    def due(self, until: float) -> Iterator[tuple[float, Mark]]:
        """Each mark before that time in the sound, with its own time."""
        while self._marks:
            mark = self._marks[0]
            at = self._starts[mark.word] if mark.word < len(self._starts) else mark.guess
            if at + _WAIT_FOR_SENTENCE * (mark is self._sentence) >= until:
                return
            if mark is self._sentence:
                self._sentence = None
            yield at, self._marks.popleft()

    def _add_tag(self, tag: Tag) -> None:
        self._sentence = None
        if not (self._marks and self._marks[-1].tags and self._marks[-1].word == self._words):
            self._marks.append(Mark(self._words, self._guess))
        self._marks[-1].tags.append(tag)

    def _add_plain(self, text: str) -> None:
        while text:
            if self._sentence is None:
                self._sentence = Mark(self._words, self._guess)
                self._marks.append(self._sentence)
            so_far = self._sentence.text
            whole, _ = split_sentences(so_far + text)
            length = (so_far + text).index(whole[0]) + len(whole[0]) if whole else 0
            part = text[: max(length - len(so_far), 0)] if whole else text
            self._sentence.text += part
            # A word may have been cut in two.
            self._words += len(words_of(self._plain + part)) - len(words_of(self._plain))
            self._plain = (self._plain + part)[-1:]
            self._guess += len(part) / _PACE
            text = text[len(part) :]
            if whole:
                self._sentence = None
