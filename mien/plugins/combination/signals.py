"""Conversational signals, read off the text that is spoken. The rules and numbers are ours."""

import random
import re
from dataclasses import dataclass, field

import mien
from mien.plugins.combination.timeline import TURN, Timeline, Timing

_BROWS = {"AU01L": 0.4, "AU01R": 0.4, "AU02L": 0.55, "AU02R": 0.55}
_LIDS = {"AU45L": 1.0, "AU45R": 1.0}
_LONG_SENTENCE = 1.8  # seconds; a speaker looks away while planning one


@dataclass
class Signals:
    seed: int
    brows: Timeline = field(default_factory=Timeline)
    blinks: Timeline = field(default_factory=Timeline)
    head: Timeline = field(default_factory=lambda: Timeline(TURN))
    gaze: Timeline = field(default_factory=lambda: Timeline(TURN))

    @property
    def timelines(self) -> tuple[Timeline, ...]:
        return self.brows, self.blinks, self.head, self.gaze

    def add(self, utterance: mien.Utterance) -> None:
        text, t = utterance.text, utterance.t
        if not text:
            return
        chance = random.Random(f"{self.seed} {text}")
        words = list(utterance.placed_words())
        sentence_start = t
        for (place, (word, start, end)), (following, _) in zip(
            words, [*words[1:], (len(text), None)], strict=False
        ):
            before, after = text[max(place - 1, 0) : place], text[place + len(word) : following]
            start, end = t + start, t + end
            is_emphasised = before in ("*", "_") or (
                word.isupper() and len(word) > 1 and not text.isupper()
            )
            if re.search(r"[?\uff1f]", after):
                self.raise_brows(max(start - 0.15, t), end + 0.5, 1)
                self.head.add(
                    Timing.fitted(start, end - start + 0.7, 0.3, 0.4),
                    {"roll": chance.choice((-0.06, 0.06))},
                )
            elif is_emphasised or "!" in after:
                self.raise_brows(max(start - 0.1, t), end + 0.25, 0.9)
                self.nod(start, 0.08)
            elif re.search(r"[.。]", after) or following == len(text):
                self.nod(start, 0.045)
            if re.search(r"[,.;:!?…—、。\uff0c]", after):
                self.blinks.add(Timing(end + 0.02, 0.07, end + 0.28, 0.15), _LIDS)
            if re.search(r"[.!?。]", after) or following == len(text):
                self._look_away(sentence_start, end, chance)
                sentence_start = end + 0.3

    def raise_brows(self, start: float, end: float, strength: float) -> None:
        timing = Timing.fitted(start, end - start, 0.18, 0.3)
        self.brows.add(timing, {unit: level * strength for unit, level in _BROWS.items()})

    def nod(self, start: float, depth: float) -> None:
        self.head.add(Timing(start, 0.16, start + 0.5, 0.32), {"pitch": -depth})

    def _look_away(self, start: float, end: float, chance: random.Random) -> None:
        if end - start >= _LONG_SENTENCE:
            yaw = chance.choice((-1, 1)) * chance.uniform(0.18, 0.28)
            away = {"yaw": yaw, "pitch": chance.uniform(-0.08, 0.14)}
            timing = Timing(start + 0.1, 0.09, start + min(0.5 * (end - start), 1.6), 0.1)
            self.gaze.add(timing, away)
