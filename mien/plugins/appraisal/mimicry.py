"""Facial mimicry, after Boukricha, Wachsmuth, Hofstätter and Grammer (2009), section 4."""

import logging
import math
from collections import deque
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, model_validator

import mien
from mien.face.mimic import FaceReader, Method, Quadrant
from mien.face.units import Array
from mien.formats.repertoire import RECONSTRUCTION, read_repertoire

log = logging.getLogger(__name__)

_CALM = np.zeros(3)
_SETTLES_IN = 6  # time constants


class Mimicry(mien.Appraisal):
    """Feels what a tracked face shows, by mapping it back to PAD (Boukricha et al. 2009)."""

    name = "mimicry"
    takes = (mien.events.Aus,)

    class Options(mien.Options):
        method: Method = Field("linear", description="`linear`, or the paper's `nearest`.")
        k: int = Field(1, ge=1, description="For `nearest`: how many faces to average.")
        quadrant: Quadrant | None = Field(
            None, description="For `nearest`: search only the `happy` or the `angry` quadrant."
        )
        repertoire: Path = Field(
            RECONSTRUCTION, description="A `.toml` of anchor faces, or a fitted `.npz`."
        )
        strength: float = Field(1, ge=0, le=10, description="How much of the feeling is taken on.")
        delay: float = Field(0, ge=0, description="Seconds until it is.")
        inertia: float = Field(0.15, ge=0, description="The feeling's time constant, in seconds.")
        patience: float = Field(
            2, ge=0, description="Seconds that a face counts for when no sample follows."
        )

        @model_validator(mode="after")
        def _fits_the_method(self) -> Self:
            if self.method != "nearest" and (self.k != 1 or self.quadrant):
                raise mien.MienError("k and quadrant are for the method nearest; choose that too")
            return self

    options: Options

    def open(self) -> None:
        self._repertoire = read_repertoire(self.options.repertoire)
        self._readers: dict[tuple[str, ...], FaceReader] = {}
        self._coming: deque[tuple[float, Array]] = deque()
        """When the point that the feeling moves toward changes, and to what."""
        self._t, self._feeling, self._target = 0.0, _CALM, _CALM

    def read(self, units: tuple[str, ...], faces: Array) -> Array:
        """A PAD point for each row of levels, with no strength, delay or inertia."""
        if units not in self._readers:
            if len(self._readers) > 100:  # a sender that leaves zeros out reports ever new sets
                self._readers.clear()
            options = self.options
            reader = FaceReader(
                self._repertoire, units, options.method, options.k, options.quadrant
            )
            self._readers[units] = reader
            if units and not reader.knows_any:
                log.warning("the repertoire has none of the units %s", ", ".join(units))
        return self._readers[units].read(faces)

    def appraise(self, event: mien.events.Aus) -> None:
        options = self.options
        due = event.t + options.delay
        while self._coming and self._coming[-1][0] > due:  # the last sample's expiry
            self._coming.pop()
        if event.lost:
            self._coming.append((due, _CALM))
        else:
            pad = self.read(tuple(event.au), np.array([list(event.au.values())]))[0]
            self._coming += [(due, options.strength * pad), (due + options.patience, _CALM)]
            if due == 0:  # a recording that opens on a smile has been smiling before
                self._feeling = options.strength * pad
        self.busy_until = self._coming[-1][0] + _SETTLES_IN * options.inertia

    def affect(self, t: float) -> mien.Affect:
        while self._coming and self._coming[0][0] <= t + 1e-9:
            due, target = self._coming.popleft()
            self._t, self._feeling, self._target = due, self._at(due), target
        return mien.Affect.from_pad(self._at(t))

    def _at(self, t: float) -> Array:
        inertia = self.options.inertia
        left = math.exp(min(self._t - t, 0) / inertia) if inertia else 0.0
        return self._target + (self._feeling - self._target) * left
