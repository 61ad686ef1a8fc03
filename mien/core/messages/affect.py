"""What the agent feels: the message from appraisal to mapping."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, Literal, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from mien.base.errors import MienError
from mien.core.messages.emotions import (
    EMOTIONS,
    emotion_name,
    emotions_from_pad,
    pad_from_emotions,
    pad_of_one,
)
from mien.face.units import Array, clip

Intensities = Mapping[str, float] | ArrayLike


@dataclass(slots=True, eq=False)
class Affect:
    """A batch of emotional states, one a row; an appraisal gives a batch of one.

    Build it with `from_emotions` or `from_pad`, which fill in the other view, or with `from_both`.
    """

    emotions: Array
    """Shape (n, 6), 0 to 1, in the order of EMOTIONS. The mood is included."""
    pad: Array
    """Shape (n, 3), -1 to 1: pleasure, arousal, dominance."""
    source: Literal["emotions", "pad"]
    """The view that leads: the other was computed from it, unless the appraisal gave both."""
    mood: Array
    """Shape (n, 6): the levels that the emotions fall back to."""
    felt: dict[str, Array] = field(default_factory=dict)
    """The appraisal's own terms, each of shape (n,)."""
    vocabulary: str | None = None
    """The name of that set of terms."""

    @classmethod
    def from_emotions(
        cls,
        emotions: Intensities,
        *,
        mood: Intensities | None = None,
        felt: Mapping[str, ArrayLike] | None = None,
        vocabulary: str | None = None,
    ) -> "Affect":
        """From intensities by name, a row of six, or an array of such rows."""
        if felt is None and _is_plain_row(emotions) and _is_plain_row(mood):
            row = np.array((emotions + pad_of_one(emotions) + mood,))
            return cls(row[:, :6], row[:, 6:9], "emotions", row[:, 9:], {}, vocabulary)
        rows = _intensities(emotions)
        moods = np.zeros(rows.shape) if mood is None else _intensities(mood)
        return cls(rows, pad_from_emotions(rows), "emotions", moods, _columns(felt), vocabulary)

    @classmethod
    def from_pad(
        cls,
        pad: ArrayLike,
        *,
        felt: Mapping[str, ArrayLike] | None = None,
        vocabulary: str | None = None,
    ) -> "Affect":
        """From a PAD point, or an array of points."""
        rows = clip(_rows(pad, 3), -1, 1)
        emotions = emotions_from_pad(rows)
        return cls(emotions, rows, "pad", np.zeros(emotions.shape), _columns(felt), vocabulary)

    @classmethod
    def from_both(
        cls,
        emotions: Intensities,
        pad: ArrayLike,
        *,
        source: Literal["emotions", "pad"] = "emotions",
        mood: Intensities | None = None,
        felt: Mapping[str, ArrayLike] | None = None,
        vocabulary: str | None = None,
    ) -> "Affect":
        """From both views, so that neither passes through the other.

        `source` is the one to be read by a mapping that can take either.
        """
        rows, points = _intensities(emotions), clip(_rows(pad, 3), -1, 1)
        if len(rows) != len(points):
            raise MienError(
                f"an affect needs a PAD point for each row of emotions, not {len(points)} "
                f"for {len(rows)}"
            )
        if source not in ("emotions", "pad"):
            raise MienError(f"an affect's source is 'emotions' or 'pad', not {source!r}")
        moods = np.zeros(rows.shape) if mood is None else _intensities(mood)
        return cls(rows, points, source, moods, _columns(felt), vocabulary)

    def __len__(self) -> int:
        return len(self.emotions)

    def copy(self) -> "Affect":
        felt = {name: copy(levels) for name, levels in self.felt.items()}
        emotions, pad, mood = copy(self.emotions), copy(self.pad), copy(self.mood)
        return Affect(emotions, pad, self.source, mood, felt, self.vocabulary)


def merge(affects: Sequence[Affect]) -> Affect:
    """Several appraisals' states as one: each emotion's strongest, and the PAD points' sum."""
    if len(affects) == 1:
        return affects[0]
    if not affects:
        return Affect.from_emotions({})
    # Terms of different vocabularies cannot be mixed, so the first that has any speaks.
    speaker = next(filter(attrgetter("felt"), affects), affects[0])
    first, *others = [*filter(_is_active, affects)] or affects
    emotions, pad, source, mood = first.emotions, first.pad, first.source, first.mood
    for other in others:
        emotions, pad = np.maximum(emotions, other.emotions), pad + other.pad
        source, mood = source if other.source == "pad" else "emotions", np.maximum(mood, other.mood)
    pad = clip(pad, -1, 1) if others else pad
    return Affect(emotions, pad, source, mood, speaker.felt, speaker.vocabulary)


def _is_active(state: Affect) -> bool:
    return (
        any(state.emotions.tolist()[0]) or any(state.pad.tolist()[0]) or any(state.mood.tolist()[0])
    )


def _is_plain_row(values: Any) -> TypeGuard[tuple[float, ...]]:
    """One state that is in range, as at every frame, needs none of numpy's slower checks."""
    is_row = type(values) is tuple and len(values) == len(EMOTIONS) and type(values[0]) is float
    return is_row and min(values) >= 0 and max(values) <= 1 and not math.isnan(sum(values))


def _intensities(values: Intensities) -> Array:
    if isinstance(values, Mapping):
        named: dict[str, Any] = {emotion_name(name): value for name, value in values.items()}
        values = [named.get(name, 0.0) for name in EMOTIONS]
    return clip(_rows(values, len(EMOTIONS)))


def _rows(values: ArrayLike, width: int) -> Array:
    rows = np.array(values, dtype=float, ndmin=2)
    if rows.ndim != 2 or rows.shape[1] != width:
        raise MienError(f"an affect needs rows of {width} numbers, not the shape {rows.shape}")
    if not math.isfinite(np.vdot(rows, rows)):
        raise MienError("an affect cannot hold NaN or infinity")
    return rows


def _columns(felt: Mapping[str, ArrayLike] | None) -> dict[str, Array]:
    if not felt:
        return {}
    return {name: np.array(value, dtype=float, ndmin=1) for name, value in felt.items()}
