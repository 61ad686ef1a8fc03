"""The kinds of event, public as `mien.events`. A plugin adds a kind by subclassing `Event`."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt

from mien.core.emotions import emotion_name
from mien.core.validation import Checked
from mien.face.units import in_radians, sided

__all__ = [
    "Action",
    "Aus",
    "Emotion",
    "Event",
    "Gaze",
    "Impulse",
    "Movement",
    "Outcome",
    "Pad",
    "Say",
    "Stop",
    "Text",
]

LONGEST_RUN = 7 * 24 * 3600.0  # seconds; what lies further ahead is taken for a mistake


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("needs a number, not true or false")
    return value


_Number = Annotated[float, BeforeValidator(_not_a_flag)]
_Seconds = Annotated[float, Field(ge=0), BeforeValidator(_not_a_flag)]
_Level = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_a_flag)]
_Signed = Annotated[float, Field(ge=-1, le=1), BeforeValidator(_not_a_flag)]
_Units = Annotated[dict[str, _Level], AfterValidator(sided)]
_Angle = Annotated[_Number, AfterValidator(in_radians)]


class Event(Checked):
    """One thing that happened."""

    type: str
    t: _Seconds = 0.0
    """Agent time. A time that has passed, as the default has, means now."""
    id: str | StrictInt | None = None
    """Echoed in feedback."""
    agent: str | None = None
    """The one agent that it is meant for."""


class Emotion(Event):
    """Feel one of the six emotions; `neutral` calms them all."""

    type: Literal["emotion"] = "emotion"
    name: Annotated[str, AfterValidator(emotion_name)]
    intensity: _Level = 1.0
    onset: _Seconds | None = None
    hold: _Seconds | None = None
    decay: _Seconds | None = None


class Pad(Event):
    """Move to a point in the pleasure, arousal and dominance cube."""

    type: Literal["pad"] = "pad"
    pleasure: _Signed = 0.0
    arousal: _Signed = 0.0
    dominance: _Signed = 0.0


class Impulse(Event):
    """Something good or bad happened."""

    type: Literal["impulse"] = "impulse"
    valence: _Signed


class Text(Event):
    """Text to feel something about."""

    type: Literal["text"] = "text"
    text: str
    hold: _Seconds | None = None
    """How long to hold the emotion that it stirs."""


class Say(Event):
    """Text to speak."""

    type: Literal["say"] = "say"
    text: str


class Stop(Event):
    """Stop speaking."""

    type: Literal["stop"] = "stop"


class Movement(Event):
    """Move action units on one channel for a while."""

    type: Literal["movement"] = "movement"
    channel: Literal["manipulator", "speech", "signal", "emotion", "gaze", "head"] = "signal"
    au: _Units
    duration: _Seconds | None = None
    onset: _Seconds | None = None
    offset: _Seconds | None = None


class EyeAngles(Checked):
    yaw: _Angle = 0.0
    pitch: _Angle = 0.0


class HeadAngles(EyeAngles):
    roll: _Angle = 0.0


class Aus(Event):
    """One sample of a tracked face. Units that it leaves out are at rest."""

    type: Literal["aus"] = "aus"
    au: _Units = Field(default_factory=dict)
    head: HeadAngles | None = None
    gaze: EyeAngles | None = None
    """The eyes in the head."""
    lost: bool = False
    """The tracker has no face from now until its next sample."""


class Gaze(Event):
    """Look somewhere."""

    type: Literal["gaze"] = "gaze"
    yaw: _Angle = 0.0
    pitch: _Angle = 0.0
    duration: _Seconds | None = None


class Outcome(Event):
    """The odds of reaching a goal changed."""

    type: Literal["outcome"] = "outcome"
    goal: str
    before: _Level
    after: _Level
    likelihood: _Level | None = None


class Action(Event):
    """Somebody acted in the agent's world."""

    type: Literal["action"] = "action"
    actor: str | None = None
    action: str
    outcome: Annotated[int, Field(ge=0)] | None = None
