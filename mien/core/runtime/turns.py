"""Whose turn it is: the latest `turn` event says, and the agent's own speech makes such events."""

from bisect import insort
from operator import attrgetter

from mien.core.messages.events import Event, Turn, TurnState


class TurnKeeper:
    def __init__(self) -> None:
        self._coming: list[Turn] = []
        self._state: TurnState = "idle"
        self._is_speaking = False

    def note(self, event: Event) -> None:
        if isinstance(event, Turn):
            insort(self._coming, event, key=attrgetter("t"))

    def at(self, t: float) -> TurnState:
        while self._coming and self._coming[0].t <= t:
            self._state = self._coming.pop(0).state
        return "speaking" if self._is_speaking and self._state == "idle" else self._state

    def of_speech(self, t: float, has_started: bool, *, has_ended: bool) -> Turn | None:
        """`has_ended` is for all that there is to say. It leaves an interruption's turn alone."""
        if has_ended:
            was_speaking, self._is_speaking = self._is_speaking, False
            return Turn(t=t, state="idle") if was_speaking and self.at(t) == "speaking" else None
        if has_started and self.at(t) != "speaking":
            self._is_speaking = True
            return Turn(t=t, state="speaking")
        self._is_speaking |= has_started
        return None
