"""Py-Feat: what its columns mean."""

import logging
from itertools import count, groupby

import numpy as np
from numpy.typing import NDArray

from mien.base.errors import MienError
from mien.face.units import Array
from mien.formats.recordings.columns import Columns
from mien.formats.recordings.readings import in_radians
from mien.formats.tables.lazy_rows import Matrix

log = logging.getLogger(__name__)

_BOX = ("facerectx", "facerecty", "facerectwidth", "facerectheight")
_VERDICT_UNITS = ("au07", "au20")  # some models give only 0 or 1 for these
_MODERATE = 0.4

MOST_FACES = 1000  # in one frame


def is_pyfeat(columns: Columns) -> bool:
    return _BOX[0] in columns


def as_intensities(columns: Columns, names: list[str], values: Matrix) -> Matrix:
    """Probabilities stand in for intensities. A bare "present" is shown at moderate strength."""
    log.info("%s: Py-Feat gives probabilities, not intensities (option: calibrate)", columns.name)
    is_verdict = np.isin(names, _VERDICT_UNITS)
    for block in values.blocks():
        is_verdict &= np.isin(block, (0, 1)).all(axis=0)
    return values.times(np.where(is_verdict, _MODERATE, 1))


def head(columns: Columns, angles: str) -> Matrix | None:
    """Yaw turns to the subject's right, Pitch up, Roll toward the left shoulder."""
    pose = columns.stack("yaw", "pitch", "roll")
    return None if pose is None else in_radians(columns, pose.times([-1, 1, 1]), angles)


def picture_numbers(columns: Columns) -> Array | None:
    """For a batch of still pictures, which may all be called frame 0: their order."""
    if "input" not in columns:
        return None
    order: dict[str, int] = {}
    numbers = np.fromiter((order.setdefault(n, len(order)) for n in columns.cells("input")), float)
    is_batch = len(order) > max(1, len(columns) / 10)  # a few videos have many rows each
    return numbers if is_batch else None


def frame_rate(columns: Columns, frames: Array) -> float | None:
    """From `approx_time`, which is in whole seconds and so of use only in a long recording."""
    if "approx_time" not in columns:
        return None
    seconds = columns.complete("approx_time", are_times=True)
    covariance = float(np.mean((frames - frames.mean()) * (seconds - seconds.mean())))
    return (
        round(float(frames.var()) / covariance, 1)
        if np.ptp(seconds) >= 5 and covariance > 0
        else None
    )


def face_numbers(columns: Columns) -> NDArray[np.int64] | None:
    """Py-Feat numbers no faces, so each box joins the face that was last seen nearest to it."""
    boxes = columns.stack(*_BOX)
    if boxes is None or "frame" not in columns:
        return None
    centres = boxes.per_row(lambda block: block[:, :2] + block[:, 2:] / 2)
    frames = picture_numbers(columns)
    frames = columns.complete("frame") if frames is None else frames
    faces = np.zeros(len(columns), np.int64)
    last_seen: list[Array] = []
    order = np.argsort(frames, kind="stable")
    found = order[np.isfinite(centres).all(axis=1)[order]]
    for _, group in groupby(found, key=lambda row: frames[row]):
        rows = list(group)
        if len(rows) > MOST_FACES:
            raise MienError(
                f"{columns.place(frames == frames[rows[0]])}: this frame has more faces than "
                f"the limit of {MOST_FACES}; are the frame numbers right?"
            )
        for index, face in enumerate(_nearest_faces(centres[rows], last_seen)):
            last_seen[face : face + 1] = [centres[rows[index]]]
            faces[rows[index]] = face
    return faces


def _nearest_faces(centres: Array, last_seen: list[Array]) -> list[int]:
    """The closest pairs are joined first. A box that is left over gets a new number."""
    distances = np.linalg.norm(centres[:, None] - np.reshape(last_seen, (-1, 2)), axis=2)
    joined = {}
    for _ in range(min(distances.shape)):
        box, face = divmod(int(distances.argmin()), len(last_seen))
        joined[box] = face
        distances[box] = distances[:, face] = np.inf
    new = count(len(last_seen))
    return [joined[box] if box in joined else next(new) for box in range(len(centres))]
