"""What the agent feels because of what it says: by its tags, or else by its words."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from mien.base.limits import LONGEST_TEXT
from mien.core.messages.emotions import NEUTRAL
from mien.core.messages.events import Emotion, Event, Text
from mien.speech.script import Tag
from mien.speech.sound import Utterance

BREATH = 0.3  # seconds of silence between sentences, at least
_TAG_ONSET = 0.3
_UNTIL_ENDED = 3600.0  # seconds
_BRIEFLY = 1.5  # seconds that a direction's emotion holds, where no sentence gives its length
_DIRECTED_FOR = 2.0  # seconds that an emotion event with no `hold` is taken to last


@dataclass
class SpeechFeelings:
    """Those of one speech. A tag holds until the next one, or to the end of the speech."""

    lasting: list[Tag] = field(default_factory=list)
    felt: set[str] = field(default_factory=set)

    def of(self, utterance: Utterance, tags: list[Tag], emoji: str) -> Iterator[Event]:
        if not (tags and tags[0].place == 0):
            tags = [*(replace(tag, place=0) for tag in self.lasting), *tags]
        times = [utterance.t + (tag.place and utterance.time_at(tag.place)) for tag in tags]
        end = utterance.t + utterance.duration + BREATH
        for tag, t in zip(tags, times, strict=True):
            # Tags side by side are a blend, and end together.
            until = next((later for later in times if later > t), end)
            least = 0.0 if until < end else 0.6 if tag.lasts or utterance.words else _BRIEFLY
            hold = max(until - t - _TAG_ONSET, least)
            yield Emotion(t=t, name=tag.name, intensity=tag.intensity, onset=_TAG_ONSET, hold=hold)
        if tags:
            last = [tag for tag in tags if tag.place == tags[-1].place]
            self.lasting = [tag for tag in last if tag.lasts and tag.name != NEUTRAL]
            self.felt |= {tag.name for tag in tags if tag.name != NEUTRAL}
        elif text := f"{utterance.text} {emoji}".strip()[:LONGEST_TEXT]:
            hold = utterance.duration if utterance.text else _BRIEFLY
            yield Text(t=utterance.t, text=text, hold=hold)

    def from_now(self, t: float, tags: list[Tag]) -> Iterator[Event]:
        """For a streamed sound, where nobody knows yet when the next tag or the end will come."""
        names = {tag.name for tag in tags} - {NEUTRAL}
        yield from (event for event in self.ended_at(t) if event.name not in names)
        self.felt |= names
        self.lasting = [tag for tag in tags if tag.lasts and tag.name != NEUTRAL]
        for tag in tags:
            hold = 0 if tag.name == NEUTRAL else _UNTIL_ENDED if tag.lasts else _BRIEFLY
            yield Emotion(t=t, name=tag.name, intensity=tag.intensity, onset=_TAG_ONSET, hold=hold)

    def ended_at(self, t: float) -> Iterator[Emotion]:
        for name in sorted(self.felt):
            yield Emotion(t=t, name=name, intensity=0, onset=0.5, hold=0, decay=0)


class DirectedEmotions:
    """When callers asked for emotions. A guess from the agent's words never overrules those."""

    def __init__(self) -> None:
        self._spans: dict[tuple[str, float], tuple[float, float]] = {}
        self._prune_at = 100

    def note(self, event: Emotion, now: float) -> None:
        """One for now replaces the one before."""
        lasts = _DIRECTED_FOR if event.hold is None else (event.onset or 0) + event.hold
        self._spans[event.name, event.t * (event.t > now)] = (event.t, event.t + lasts)
        if len(self._spans) > self._prune_at:
            self._spans = {key: span for key, span in self._spans.items() if span[1] >= now}
            self._prune_at = 2 * len(self._spans) + 100

    def overrule(self, event: Event) -> bool:
        return isinstance(event, Text) and any(
            start <= event.t + 0.5 and event.t <= end for start, end in self._spans.values()
        )
