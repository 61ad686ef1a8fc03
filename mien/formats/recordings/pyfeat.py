"""Py-Feat: what its columns mean.

Version 2's signs follow its source (2.1.5), whose comments disagree on the sign of `gaze_yaw`.
"""

import logging
from collections.abc import Iterator
from itertools import count, groupby

import numpy as np
from numpy.typing import NDArray

from mien.base.errors import MienError
from mien.face.units import HEAD_ANGLES, Array
from mien.formats.recordings.columns import Columns
from mien.formats.recordings.readings import in_radians
from mien.formats.tables.lazy_rows import Matrix

log = logging.getLogger(__name__)

_BOX = ("facerectx", "facerecty", "facerectwidth", "facerectheight")
_VERDICT_UNITS = ("au07", "au20")  # some models give only 0 or 1 for these
_MODERATE = 0.4
_CLEAR_TURN, _CLEAR_AGREEMENT = 0.03, 0.7  # radians, and a correlation; ours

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


def is_version_2(columns: Columns) -> bool:
    """By the columns that it added."""
    has_new = "gaze_yaw" in columns or ("valence" in columns and "happy" in columns)
    return "gaze_angle" in columns or (is_pyfeat(columns) and has_new)


def head(columns: Columns, angles: str) -> Matrix | None:
    """Yaw turns to the subject's right, Pitch up, Roll toward the left shoulder; in 2.x, right."""
    pose = columns.stack("yaw", "pitch", "roll")
    if pose is None:
        return None
    if not is_version_2(columns):
        return in_radians(columns, pose.times([-1, 1, 1]), angles)
    pose = in_radians(columns, pose.times([-1, 1, -1]), angles)
    return pose.times(_signs_by_landmarks(columns, pose))


def gaze_from_camera(columns: Columns) -> Matrix | None:
    """Radians, to the subject's right and up. The columns are empty if no gaze model ran."""
    angles = columns.stack("gaze_yaw", "gaze_pitch") if is_version_2(columns) else None
    return angles.times([-1, 1]) if angles and angles.any_in_row(np.isfinite).any() else None


def _signs_by_landmarks(columns: Columns, pose: Matrix) -> Iterator[int]:
    """-1 for an angle that the landmarks clearly contradict, as signs changed within 2.x."""

    def point(number: int) -> NDArray[np.complex128]:
        place = columns.stack(f"x_{number}", f"y_{number}")
        return place.whole() @ np.array([1, 1j]) if place else np.full(len(columns), np.nan + 0j)

    right_ear, left_ear, eye_line = point(0), point(16), point(45) - point(36)
    with np.errstate(all="ignore"):
        nose = (point(30) - (right_ear + left_ear) / 2) / (left_ear - right_ear)
    # The nose's tip lies about 0.7 of the face's width before the ears.
    seen = nose.real / 0.7, -nose.imag / 0.7, np.angle(eye_line)
    for name, given, measured in zip(HEAD_ANGLES, pose.whole().T, seen, strict=True):
        pairs = np.column_stack([given, measured])
        pairs = pairs[(abs(pairs) < np.pi).all(axis=1)]
        if name == "pitch" and len(pairs):  # how high a nose sits differs from face to face
            pairs -= pairs.mean(axis=0)
        sizes = np.sqrt((pairs**2).sum(axis=0))
        is_clear = sizes.min() > _CLEAR_TURN * np.sqrt(len(pairs))
        is_reversed = is_clear and pairs.prod(axis=1).sum() < -_CLEAR_AGREEMENT * sizes.prod()
        if is_reversed:
            log.info("%s: reversing the head's %s, as the landmarks show", columns.name, name)
        yield -1 if is_reversed else 1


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
