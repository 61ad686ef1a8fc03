"""The emotion state: thresholds, decay and damping (Bui 2004, sections 5.5.2 to 5.6.4)."""

import math
from collections.abc import Mapping

import numpy as np

import mien
from mien.face.units import Array, clip
from mien.plugins.appraisal.occ.options import EMOTIONS, EmotionTable, OccOptions
from mien.plugins.appraisal.occ.personality import Personality

_MOOD_LASTS = 3.0  # times longer than an emotion
_FEAR, _SURPRISE = EMOTIONS.index("fear"), EMOTIONS.index("surprise")
_BASIC_POINTS = mien.Affect.from_emotions(np.eye(len(mien.EMOTIONS))).pad
_BASIC_LENGTHS = np.linalg.norm(_BASIC_POINTS, axis=1)


class Feelings:
    def __init__(self, table: EmotionTable, options: OccOptions, who: Personality) -> None:
        rows = [table.emotions[name] for name in EMOTIONS]

        def column(key: str) -> Array:
            given = getattr(options, key)
            return np.array([given.get(n, getattr(table.emotions[n], key)) for n in EMOTIONS])

        self._who, self._onset, self._gain = who, options.onset, options.gain * who.openness
        self._saturation, self._resting_threshold = column("saturation"), column("threshold")
        self._half_life = column("half_life") * who.persistence
        self._basic = np.array([[row.shows.get(name, 0) for name in mien.EMOTIONS] for row in rows])
        points = np.array([row.pad for row in rows])
        self._pad = points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-9)
        self._sign = np.sign(points[:, 0])
        self._sign[_SURPRISE] = 0
        by_sign = {1: table.damping.positive, -1: table.damping.negative, 0: {}}
        self._damping = np.array(
            [[by_sign[sign].get(name, 0) for sign in self._sign] for name in EMOTIONS]
        )
        self._threshold = self._resting_threshold
        self._t, self._levels = 0.0, np.zeros(len(EMOTIONS))
        self._unshown = np.zeros(len(EMOTIONS))
        """What the face had still to catch up with at the latest event."""

    def restore(self, levels: Mapping[str, float]) -> None:
        self._levels = np.minimum([levels.get(name, 0) for name in EMOTIONS], self._saturation)

    def by_name(self, t: float) -> dict[str, float]:
        return dict(zip(EMOTIONS, self.levels(t).tolist(), strict=True))

    def levels(self, t: float) -> Array:
        """Exponential decay, which slows down once an emotion has sunk to a mood."""
        half_lives = max(t - self._t, 0) / self._half_life
        as_emotion = np.minimum(half_lives, self._half_lives_to_mood())
        levels = self._levels * 0.5 ** (as_emotion + (half_lives - as_emotion) / _MOOD_LASTS)
        return np.where(levels < 1e-4, 0, levels)

    def _half_lives_to_mood(self) -> Array:
        above = np.maximum(self._levels / np.maximum(self._threshold, 1e-3), 1)
        half_lives = np.log2(above)
        half_lives[_SURPRISE] = np.inf  # nobody is in a surprised mood
        return half_lives

    @property
    def calm_at(self) -> float:
        """When only moods are left."""
        above = np.maximum(self._levels / np.maximum(self._threshold, 0.05), 1)
        return self._t + max(float((np.log2(above) * self._half_life).max()), self._onset)

    def update(self, t: float, impulses: Mapping[str, float], drives: Mapping[str, float]) -> Array:
        """Section 5.6.4's equation. Returns how far each emotion rose."""
        before, shown = self.levels(t), self._shown(t, self.levels(t))
        self._threshold = self._threshold_with(drives)
        felt = np.array([self._who.impulse(impulses.get(name, 0.0)) for name in EMOTIONS])
        active = np.where(before >= self._threshold, before, 0)
        damped = felt * (1 - (active / np.maximum(self._saturation, 1e-9)) @ self._damping)
        self._t, self._levels = t, np.minimum(self._saturation, before + damped)
        self._unshown = self._visible(self._levels) - shown
        return np.asarray(self._levels - before)

    def _threshold_with(self, drives: Mapping[str, float]) -> Array:
        """The directions are section 5.5.4's, and the sizes ours."""
        threshold = self._resting_threshold * (1 + 0.8 * drives["fatigue"] * self._sign)
        threshold[_FEAR] *= 1 - 0.8 * drives["pain"]
        return np.asarray(threshold * (1 + drives["hunger"] + drives["thirst"]))

    def _visible(self, levels: Array) -> Array:
        """A mood shows less than its level, and meets the emotion at the threshold."""
        return levels * np.minimum(levels / np.maximum(self._threshold, 1e-9), 1)

    def _shown(self, t: float, levels: Array) -> Array:
        left = max(1 - (t - self._t) / self._onset, 0) if self._onset else 0.0
        return np.maximum(self._visible(levels) - self._unshown * left * left * (3 - 2 * left), 0)

    def is_active(self, emotion: str) -> bool:
        index = EMOTIONS.index(emotion)
        return bool(self._levels[index] >= self._threshold[index])

    def affect(self, t: float) -> mien.Affect:
        levels = self.levels(t)
        shown = self._gain * self._shown(t, levels)
        # The strongest reason for an emotion counts, or gratitude would double every joy.
        basic = shown[:, None] * self._basic
        moods = basic[levels < self._threshold].max(axis=0, initial=0)
        emotions = clip(basic.max(axis=0))
        return mien.Affect(
            emotions=emotions[None],
            pad=self._point(basic, emotions)[None],
            source="emotions",
            mood=clip(moods)[None],
            felt=dict(zip(EMOTIONS, levels[:, None], strict=True)),
            vocabulary="occ",
        )

    def _point(self, basic: Array, emotions: Array) -> Array:
        """In the direction of the reasons' own points, and as far out as the basic emotions'."""
        shares = basic / np.maximum(basic.sum(axis=0), 1e-12)
        pad = shares.dot(emotions * _BASIC_LENGTHS).dot(self._pad)
        length = math.hypot(*clip(emotions.dot(_BASIC_POINTS), -1, 1))
        # Reasons that all but cancel have no steady direction, and are not stretched.
        return clip(pad * length / max(math.hypot(*pad), length / 2, 1e-12), -1, 1)
