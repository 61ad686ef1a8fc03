"""The times that come with the pieces of a sound, in seconds from the start of the whole."""

import re
from collections import deque
from collections.abc import Collection

from mien.speech.sound import Timed
from mien.speech.timings.words import are_letters, as_words

_WAIT_FOR_LETTERS = 0.3  # seconds of sound after a word's last letter


class GivenTimes:
    def __init__(self) -> None:
        self.end = 0.0
        self.has_only_starts = False
        """Then each lasts until the next, and the last end of a piece is a guess."""
        self._spans: deque[Timed] = deque()
        self._latest = 0.0

    def add(self, spans: Collection[Timed], piece_start: float) -> None:
        """Times that go back behind the earlier ones count from the start of their own piece."""
        if not spans:
            return
        ordered = sorted(spans, key=lambda span: span[1])
        starts_anew = self.end > 0 and ordered[0][1] <= self._latest and ordered[0][1] < piece_start
        added = shifted(ordered, piece_start * starts_anew)
        self._latest, self.end = added[-1][1], max(self.end, added[-1][2])
        self._keep(added)

    def take(self, until: float) -> list[Timed]:
        taken = []
        while self._spans and self._spans[0][1] < until:
            taken.append(self._spans.popleft())
        return taken

    def _keep(self, spans: list[Timed]) -> None:
        if self._spans and self.has_only_starts:
            label, start, _ = self._spans.pop()
            self._spans.append((label, start, max(spans[0][1], start)))
        self._spans += spans


class GivenWords(GivenTimes):
    """They may come as letters, and a piece may end within a word."""

    def __init__(self) -> None:
        super().__init__()
        self.starts: list[float] = []
        self._letters: list[Timed] = []

    def end_word(self) -> None:
        self._keep_words(len(self._letters))

    def take(self, until: float) -> list[Timed]:
        if self._letters and self._letters[-1][2] + _WAIT_FOR_LETTERS < until:
            self.end_word()
        return super().take(until)

    def _keep(self, spans: list[Timed]) -> None:
        if not are_letters(self._letters + spans):
            self.end_word()
        self._letters += spans
        written = [label for label, _, _ in self._letters]
        if are_letters(self._letters) or (len(written) == 1 and len(written[0]) == 1):
            whole = re.match(r"(?:(?:\[[^\]]*\]|[^\[])*[\s\u3000-\u9fff])?", "".join(written))
            self._keep_words(whole.end() if whole else 0)
        else:
            self._keep_words(len(written))

    def _keep_words(self, count: int) -> None:
        taken, self._letters = self._letters[:count], self._letters[count:]
        if taken and taken[-1][0].isspace():  # it shows that what follows is letters too
            self._letters.insert(0, taken[-1])
        words = as_words(taken)
        self._spans += words
        self.starts += [start for _, start, _ in words]


def shifted(spans: list[Timed], by: float) -> list[Timed]:
    return [(name, max(round(a + by, 6), 0), max(round(b + by, 6), 0)) for name, a, b in spans]
