"""Makes a raw recording fit to show: one face, without its resting offsets or its jitter."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mien.base.errors import MienError
from mien.face.smoothing import OneEuro
from mien.face.units import Array, above_rest
from mien.formats.recordings.recording import Recording
from mien.formats.tables.lazy_rows import Matrix, blocks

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
    if (recording.face == chosen).all() and (recording.t[1:] > recording.t[:-1]).all():
        return recording  # sorting would need several copies of the times
    own = np.flatnonzero(recording.face == chosen)
    firsts = np.unique(recording.t[own], return_index=True)[1]
    if repeats := len(own) - len(firsts):
        log.warning("%s: %d rows repeat an earlier row's time, and are left out", name, repeats)
    return recording.rows(own[firsts])


def calibrated(recording: Recording, seconds: float | None, name: str) -> Recording:
    """Make the person's resting face and pose the neutral ones."""
    resting = recording.tracked if seconds is None else recording.tracked & (recording.t <= seconds)
    if not resting.any():
        raise MienError(f"{name}: no face is tracked in the first {seconds:g} s to calibrate on")
    rows = np.flatnonzero(resting)
    rest = recording.au.take(rows).quantile(_RESTING_QUANTILE if seconds is None else 0.5)

    def centred(angles: Matrix | None) -> Matrix | None:
        if angles is None:
            return None
        middle = angles.take(rows).quantile(0.5)
        return angles.map(lambda block: (block - middle).clip(-math.pi, math.pi))

    au = recording.au.map(lambda block: above_rest(block, rest).clip(0, 1))
    return replace(recording, au=au, head=centred(recording.head), gaze=centred(recording.gaze))


def samples(recording: Recording, *, smooth: bool) -> Iterator[Array | None]:
    """Each row's units, head, gaze and scores in one array; None where the face is lost."""
    parts = list(filter(None, (recording.au, recording.head, recording.gaze, recording.emotions)))
    run = None
    for rows in blocks(len(recording.t)):
        block = np.hstack([part[rows] for part in parts])
        for row, t, values in zip(rows, recording.t[rows].tolist(), block, strict=True):
            if not recording.tracked[row]:
                run = None  # the filter starts anew
                yield None
            elif smooth:
                run = run or OneEuro(t, values)
                yield run.step(t, values)
            else:
                yield values
