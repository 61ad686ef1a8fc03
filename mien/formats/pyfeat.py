"""Py-Feat: what its columns mean."""

import logging
from itertools import groupby, product

import numpy as np
from numpy.typing import NDArray

from mien.face.units import Array
from mien.formats.columns import Columns
from mien.formats.readings import in_radians

log = logging.getLogger(__name__)

_BOX = ("facerectx", "facerecty", "facerectwidth", "facerectheight")
_VERDICT_UNITS = ("au07", "au20")  # some models give only 0 or 1 for these
_MODERATE = 0.4


def is_pyfeat(columns: Columns) -> bool:
    return _BOX[0] in columns


def as_intensities(columns: Columns, names: list[str], values: Array) -> Array:
    """Probabilities stand in for intensities. A bare "present" is shown at moderate strength."""
    log.info("%s: Py-Feat gives probabilities, not intensities (option: calibrate)", columns.name)
    is_verdict = np.isin(names, _VERDICT_UNITS) & np.isin(values, (0, 1)).all(axis=0)
    return np.where(is_verdict, values * _MODERATE, values)


def head(columns: Columns, angles: str) -> Array | None:
    """Yaw turns to the subject's right, Pitch up, Roll toward the left shoulder."""
    pose = columns.stack("yaw", "pitch", "roll")
    return None if pose is None else in_radians(columns, pose * [-1, 1, 1], angles)


def picture_numbers(columns: Columns) -> Array | None:
    """For a batch of still pictures, which may all be called frame 0: their order."""
    names = columns.cells("input") if "input" in columns else []
    order = {name: number for number, name in enumerate(dict.fromkeys(names))}
    is_batch = len(order) > max(1, len(names) / 10)  # a few videos have many rows each
    return np.array([order[name] for name in names], float) if is_batch else None


def frame_rate(columns: Columns, frames: Array) -> float | None:
    """From `approx_time`, which is in whole seconds and so of use only in a long recording."""
    if "approx_time" not in columns:
        return None
    seconds = columns.complete("approx_time", are_times=True)
    return (
        round(float(np.polyfit(frames, seconds, 1)[0] ** -1), 1) if np.ptp(seconds) >= 5 else None
    )


def face_numbers(columns: Columns) -> NDArray[np.int64] | None:
    """Py-Feat numbers no faces, so each box joins the face that was last seen nearest to it."""
    boxes = columns.stack(*_BOX)
    if boxes is None or "frame" not in columns:
        return None
    centres = boxes[:, :2] + boxes[:, 2:] / 2
    frames = picture_numbers(columns)
    frames = columns.complete("frame") if frames is None else frames
    faces = np.zeros(len(columns), np.int64)
    last_seen: list[Array] = []
    found = [row for row in np.argsort(frames, kind="stable") if np.isfinite(centres[row]).all()]
    for _, group in groupby(found, key=lambda row: frames[row]):
        rows, free = list(group), list(range(len(last_seen)))
        while rows:
            pairs = [(np.hypot(*(centres[r] - last_seen[f])), r, f) for r, f in product(rows, free)]
            _, row, face = min(pairs, default=(0, rows[0], len(last_seen)))
            last_seen[face : face + 1] = [centres[row]]
            faces[row] = face
            rows.remove(row)
            free = [other for other in free if other != face]
    return faces
