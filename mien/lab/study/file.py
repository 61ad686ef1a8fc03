"""The keys of a study file."""

from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

from mien.base.errors import MienError, unknown
from mien.base.validation import Checked
from mien.core.messages.emotions import emotion_name
from mien.face.units import in_radians
from mien.formats.blends import PAD_NAMES

READY_STUDIES = Path(__file__).with_name("ready")


def ready_studies() -> list[str]:
    return sorted(path.stem for path in READY_STUDIES.glob("*.toml"))


def find_study(name: str) -> Path:
    if Path(name).is_file():
        return Path(name)
    if name in ready_studies():
        return READY_STUDIES / f"{name}.toml"
    raise MienError(f"there is no file {name}, and {unknown('ready study', name, ready_studies())}")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_table(key: str) -> BeforeValidator:
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str) else value)


def _is_emotion(word: str) -> str:
    emotion_name(word)
    return word


def _is_blend(given: dict[str, float]) -> dict[str, float]:
    if given and given.keys() <= set(PAD_NAMES):
        return given
    if given.keys() & set(PAD_NAMES):
        raise MienError("give either emotions, or pleasure, arousal and dominance")
    levels = {emotion_name(word): level for word, level in given.items()}
    if len(levels) < len(given) or min(levels.values(), default=0) < 0:
        raise MienError("give each emotion once, from 0 to 1")
    return levels


def _has_words(text: str) -> str:
    if not text.strip():
        raise MienError("this cannot be empty")
    return text.strip()


T = TypeVar("T")
Several = Annotated[list[T], BeforeValidator(_as_list)]
Text = Annotated[str, AfterValidator(_has_words)]
Form = Annotated[Literal["labels", "pad"], BeforeValidator(lambda word: str(word).lower())]
Blend = Annotated[dict[str, Annotated[float, Field(ge=-1, le=1)]], AfterValidator(_is_blend)]


class Stimuli(Checked):
    emotions: Several[Annotated[Text, AfterValidator(_is_emotion)]] = Field(
        [], description="Basic emotions, or `neutral`."
    )
    blends: dict[Text, Blend] = Field({}, description="By name: intensities, or a PAD point.")
    random_faces: int = Field(0, ge=0, le=20_000, description="How many random faces.")
    random_units: int = Field(10, ge=1, le=12, description="Action units in each.")
    random_level: float = Field(0.5, ge=0.01, le=1, description="The highest level of a unit.")


class Factors(Checked):
    mapping: Several[Annotated[dict[str, Any], _as_table("use")]] = Field(
        [{"use": "vectors"}], min_length=1, description="Names, or tables as in a config."
    )
    head: Several[Annotated[dict[str, Any], _as_table("head")]] = Field(
        [{"head": "female"}], min_length=1, description="Presets, or tables of their options."
    )
    strength: Several[Annotated[float, Field(ge=0, le=1)]] = Field(
        [1.0], min_length=1, description="Scales the stimulus."
    )
    distance: Several[Annotated[float, Field(ge=0.3, le=100)]] = Field(
        [1.0], min_length=1, description="Metres from the camera to the head."
    )
    angle: Several[Annotated[float, AfterValidator(in_radians)]] = Field(
        [0.0], min_length=1, description="The camera's place, in radians toward the face's left."
    )


class Animation(Checked):
    onset: float = Field(0.4, ge=0, le=60, description="Seconds from neutral to the peak.")
    hold: float = Field(0.9, ge=0, le=60, description="Seconds at the peak.")
    decay: float = Field(0.7, ge=0, le=60, description="Seconds back to neutral.")
    stay: bool = Field(False, description="The face stays at its peak.")
    tints: bool = Field(True, description="The skin flushes and pales.")


class StudyFile(Checked):
    title: Text = Field("A study of faces", description="Participants see it.")
    consent: Text = Field(description="What participants agree to.")
    instructions: str = Field("", description="Shown under the consent text.")
    thanks: str = Field("Your answers are saved. You may close this page.", description="The end.")
    form: Form = Field("labels", description="The scales.")
    labels: list[Text] = Field([], description="By default the names of the stimuli.")
    points: int | None = Field(None, ge=2, le=9, description="By default 5, or 7 for `pad`.")
    trials: int | None = Field(None, ge=1, description="For each participant. By default all.")
    seed: int = Field(0, description="Decides the random faces and the orders.")
    plugins: list[str] = Field([], description="Local plugin files, for mappings of your own.")
    stimuli: Stimuli = Field(description="What is shown.")
    factors: Factors = Field(default_factory=lambda: Factors.model_validate({}))
    condition: Several[Factors] = Field([], description="In place of crossing all the factors.")
    animation: Animation = Field(default_factory=lambda: Animation.model_validate({}))
