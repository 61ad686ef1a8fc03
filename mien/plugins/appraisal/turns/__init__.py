"""Works out whose turn it is from the user's sound, and listens visibly. The times are ours."""

import logging
import math
from collections import deque
from pathlib import Path

from pydantic import Field

import mien
from mien.base.limits import LONGEST_SOUND
from mien.base.notices import WarnOnce
from mien.plugins.appraisal.turns.backchannels import Backchannels
from mien.plugins.appraisal.turns.hearing import Hearing
from mien.speech.voice_activity import STEP, Moment

log = logging.getLogger(__name__)

_OWN = "turns"  # the id of its events, which come back to it
_ONSET, _WITHIN = 0.06, 0.2  # seconds: so much of a vowel within so long is a voice, and no knock
_ECHO = 0.4  # seconds after the agent's speech in which a microphone may still hear it


class Turns(mien.Appraisal):
    """Listens, nods and thinks, going by the user's voice and the agent's own speech."""

    name = "turns"
    takes = (mien.events.Hear, mien.events.Turn)

    class Options(mien.Options):
        barge_in: bool = Field(
            False,
            description="The user's voice stops the agent's. Leave it off where the microphone "
            "hears the speakers.",
        )
        pause: float = Field(1.4, gt=0, description="Seconds of silence that end the user's turn.")
        patience: float = Field(
            8, ge=0, description="Seconds of thinking, after which an agent with no reply is idle."
        )
        rules: Path | None = Field(
            None, description="Your copy of `listening.toml`: when it nods, and how."
        )

    options: Options

    def open(self) -> None:
        self._hearing = Hearing()
        self._backchannels = Backchannels(self.context.seed, self.options.rules)
        self._state: mien.events.TurnState = "idle"
        self._is_told = False
        """Somebody who knows has set the state, and it stays until they set another."""
        self._recent = deque[bool](maxlen=round(_WITHIN / STEP))
        self._since = self._last_voice = 0.0
        self._deaf_until = -math.inf
        self._warnings = WarnOnce(log)

    def appraise(self, event: mien.events.Hear | mien.events.Turn) -> None:
        if isinstance(event, mien.events.Hear):
            if not self._hearing.add(event):
                self._warnings.warn(f"hear: over {LONGEST_SOUND:.0f} s wait; the rest is dropped")
        elif event.id != _OWN:
            if self._state == "speaking" and not self.options.barge_in:
                self._deaf_until = event.t + _ECHO
            self._enter(event.t, event.state)
            self._is_told = event.state != "idle"

    def affect(self, t: float) -> None:
        for at, moment in self._hearing.until(t):
            self._hear(at, moment)
        if self._state == "listening":
            self._listen(t)
        if not self._is_told:
            if self._state == "listening" and t >= self._last_voice + self.options.pause:
                self._decide(t, "thinking")
            elif self._state == "thinking" and t >= self._since + self.options.patience:
                self._decide(t, "idle")
        is_deciding = self._state == "listening" and not self._is_told
        self.busy_until = max(self._hearing.end, t + STEP if is_deciding else 0)

    def _hear(self, t: float, moment: Moment) -> None:
        self._recent.append(moment.pitch > 0 and t >= self._deaf_until)
        is_voice = self._recent[-1] and sum(self._recent) >= round(_ONSET / STEP)
        if is_voice or (moment.is_speech and self._state == "listening"):
            self._last_voice = t
        if self._state == "listening":
            self._backchannels.hear(t, moment)
        elif is_voice and self._state == "speaking" and self.options.barge_in:
            self._decide(t, "listening")
            self.context.tell(mien.events.Stop(t=t, id=_OWN))
        elif is_voice and not self._is_told:
            self._decide(t, "listening")

    def _listen(self, t: float) -> None:
        if t >= self._backchannels.due_at:
            feeling = self.context.feeling()
            pleasure = 0.0 if feeling is None else float(feeling.pad[0, 0])
            for movement in self._backchannels.signal(t, pleasure):
                self.context.tell(movement)

    def _decide(self, t: float, state: mien.events.TurnState) -> None:
        self._enter(t, state)
        self._is_told = False
        self.context.tell(mien.events.Turn(t=t, id=_OWN, state=state))

    def _enter(self, t: float, state: mien.events.TurnState) -> None:
        if state == "listening" and self._state != state:
            self._backchannels.begin(t)
        self._state, self._since = state, t
