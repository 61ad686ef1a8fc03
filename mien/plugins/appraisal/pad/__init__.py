import math
from pathlib import Path
from typing import get_args

import numpy as np
from pydantic import Field

import mien
from mien.face import pad_cube
from mien.face.pad_cube import CORNERS
from mien.face.units import Array, clip
from mien.plugins.appraisal.pad.profile import Shipped, read_profile

_FADED = 0.002  # a push this faint is over
_STEP = 1 / 120  # seconds; a fading push is followed in these, whatever the frame rate


class Pad(mien.Appraisal):
    """A point in the PAD cube, shown through an expressive profile (Courgeon et al. 2008)."""

    name = "pad"
    profiles: tuple[str, ...] = get_args(Shipped)
    takes = (mien.events.Pad, mien.events.Impulse)

    class Options(mien.Options):
        profile: Shipped | Path = Field(
            "neutral",
            description="`neutral`, `low`, `high`, `slow`, `fast`, "
            "`negative`, `positive`, or a file.",
        )
        fade: float = Field(1.5, gt=0, description="The time constant of an impulse, in seconds.")

    options: Options

    def open(self) -> None:
        self._profile = read_profile(self.options.profile)
        self._point = np.zeros(3)
        self._push, self._pushed_at, self._push_ends = 0.0, 0.0, 0.0
        self._t = 0.0
        self._active = self._resting_targets = np.zeros(len(CORNERS))
        self._arrived: mien.Affect | None = None
        """The state that lasts until the next event."""

    def appraise(self, event: mien.events.Pad | mien.events.Impulse) -> None:
        self._active, self._t = self._activations(event.t), event.t
        self._arrived = None
        if isinstance(event, mien.events.Pad):
            self._point = np.array([event.pleasure, event.arousal, event.dominance])
            self._resting_targets = self._profile.targets(pad_cube.activations(self._point))
        else:
            # Impulses add up, so that a bad one undoes a good one.
            self._push = min(max(self._push_at(event.t) + event.valence, -1), 1)
            lasts = self.options.fade * math.log(max(abs(self._push) / _FADED, 1))
            self._pushed_at, self._push_ends = event.t, event.t + lasts

    def affect(self, t: float) -> mien.Affect:
        if self._arrived is not None:
            return self._arrived
        active = self._activations(t)
        arrives = t + self._profile.seconds_to(self._resting_targets, active)
        self.busy_until = max(self._push_ends, arrives if arrives > t + 1e-9 else 0.0)
        felt = dict(zip(CORNERS, active, strict=True))
        point = pad_cube.point(active).round(12)
        affect = mien.Affect.from_pad(point, felt=felt, vocabulary=pad_cube.VOCABULARY)
        if t >= self.busy_until:
            self._arrived = affect
        return affect

    def _activations(self, t: float) -> Array:
        while self._t < self._push_ends and self._t + _STEP <= t:
            self._active, self._t = self._moved_on(self._t + _STEP), self._t + _STEP
        return self._moved_on(t)

    def _moved_on(self, t: float) -> Array:
        targets = self._resting_targets
        if push := self._push_at(t):
            # Good or bad, an impulse arouses.
            pushed = clip(self._point + np.array([push, abs(push), 0]), -1, 1)
            targets = self._profile.targets(pad_cube.activations(pushed))
        return self._profile.toward(targets, self._active, t - self._t)

    def _push_at(self, t: float) -> float:
        if t >= self._push_ends:
            return 0.0
        return self._push * math.exp((self._pushed_at - t) / self.options.fade)
