"""Guided teaching: the page asks for one face after another, and this keeps what is tracked."""

from collections import deque

import mien
from mien.base.errors import MienError, unknown
from mien.formats.taught import LABELS, as_text
from mien.plugins.appraisal.mimicry import Take, learn, of_takes, report

MOST_SAMPLES = 2000  # of one face; a page that is closed midway never ends its take


class Lesson:
    def __init__(self) -> None:
        self._takes: dict[str, Take] = {}
        self._label = ""
        self._samples: deque[mien.events.Aus] | None = None

    def hear(self, event: mien.Event) -> None:
        """Called on the agent's thread."""
        if isinstance(event, mien.events.Aus) and (samples := self._samples) is not None:
            samples.append(event)

    def record(self, label: object) -> None:
        if not isinstance(label, str) or label not in LABELS:
            raise MienError(unknown("emotion", str(label), LABELS))
        self._label, self._samples = label, deque(maxlen=MOST_SAMPLES)

    def keep(self) -> None:
        """End the take."""
        samples, self._samples = self._samples, None
        take = Take.of(self._label, samples.copy() if samples else ())
        if not len(take.faces):
            raise MienError(
                "No face is tracked, so nothing was learnt. Start the studio with a live tracker, "
                "such as: mien studio mimicry --set input.0.use=livelink"
            )
        self._takes[take.label] = take

    def learn(self) -> tuple[str, list[str]]:
        """The taught file, and how well it is expected to read."""
        if not self._takes:
            raise MienError("no face has been recorded yet")
        examples = of_takes(list(self._takes.values()))
        taught = learn(examples)
        return as_text(taught), report(examples, taught)
