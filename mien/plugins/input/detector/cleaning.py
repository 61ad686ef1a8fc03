"""Makes a raw recording fit to show: one face, without its resting offsets or its jitter."""

import logging
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mien.errors import MienError
from mien.face.smoothing import OneEuro
from mien.face.units import Array
from mien.formats.recording import Recording

log = logging.getLogger(__name__)

_RESTING_QUANTILE = 0.2  # a unit is taken to be at rest for at least this share of a recording


def one_face(recording: Recording, wanted: int | None, name: str) -> Recording:
    """The rows of one face, in order of time."""
    faces, counts = np.unique(recording.face[recording.tracked], return_counts=True)
    listed = ", ".join(map(str, faces))
    if wanted is not None and wanted not in faces:
        raise MienError(f"{name}: there is no face {wanted}; the tracked faces are {listed}")
    chosen = int(faces[counts.argmax()]) if wanted is None else wanted
    if len(faces) > 1:
        log.warning(
            "%s: there are %d faces (%s); following face %d (option: face)",
            *(name, len(faces), listed, chosen),
        )
    recording = recording.rows(recording.face == chosen)
    _, firsts = np.unique(recording.t, return_index=True)
    if repeats := len(recording.t) - len(firsts):
        log.warning("%s: %d rows repeat an earlier row's time, and are left out", name, repeats)
    return recording.rows(firsts)


def calibrated(recording: Recording, seconds: float | None, name: str) -> Recording:
    """Make the person's resting face and pose the neutral ones. Full strength stays full."""
    resting = recording.tracked if seconds is None else recording.tracked & (recording.t <= seconds)
    if not resting.any():
        raise MienError(f"{name}: no face is tracked in the first {seconds:g} s to calibrate on")
    rest = np.quantile(recording.au[resting], _RESTING_QUANTILE if seconds is None else 0.5, axis=0)

    def centred(angles: Array | None) -> Array | None:
        if angles is None:
            return None
        turned: Array = (angles - np.median(angles[resting], axis=0)).clip(-math.pi, math.pi)
        return turned

    au = ((recording.au - rest) / np.maximum(1 - rest, 0.1)).clip(0, 1)
    return replace(recording, au=au, head=centred(recording.head), gaze=centred(recording.gaze))


def smoothed(recording: Recording) -> Recording:
    def filtered(values: Array | None) -> Array | None:
        return None if values is None else _filtered(recording.t, values, recording.tracked)

    au = _filtered(recording.t, recording.au, recording.tracked)
    return replace(recording, au=au, head=filtered(recording.head), gaze=filtered(recording.gaze))


def _filtered(t: Array, values: Array, tracked: NDArray[np.bool_]) -> Array:
    """The filter starts anew wherever the face has been lost."""
    result = values.copy()
    run = None
    for row, now in enumerate(t.tolist()):
        run = (run or OneEuro(now, values[row])) if tracked[row] else None
        if run:
            result[row] = run.step(now, values[row])
    return result
