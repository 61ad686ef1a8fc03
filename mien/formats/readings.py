"""What all detectors' tables have: levels, rows without a face, and angles."""

import logging

import numpy as np
from numpy.typing import NDArray

from mien.errors import MienError
from mien.face.units import Array
from mien.formats.columns import Columns

log = logging.getLogger(__name__)

OVERSHOOT = 1.5  # not every detector clips its regression at the top of its scale
_FACE_FLAGS = ("success", "nooffaces", "number_of_faces", "face_detected", "detected")


def read_values(
    columns: Columns, names: list[str], confidence: float
) -> tuple[Array, NDArray[np.bool_]]:
    """The named columns side by side, and which rows have a face. The other rows are zero."""
    values = np.column_stack([columns.numbers(name) for name in names])
    tracked = any_in_row(~np.isnan(values))
    for name in _FACE_FLAGS:
        if name in columns:
            tracked &= columns.complete(name) > 0
    for name in ("confidence", "facescore"):
        if name in columns:
            tracked &= ~(columns.numbers(name) < confidence)
    if not tracked.any():
        raise MienError(f"{columns.name}: the detector found a face in none of the rows")
    for name, column in zip(names, values.T, strict=True):
        if (gaps := np.isnan(column) & tracked).any():
            raise MienError(f"{columns.place(gaps)}: {name} is empty or NaN in a tracked row")
    values[~tracked] = 0
    return values, tracked


def levels(
    columns: Columns,
    names: list[str],
    values: Array,
    scale: float | None,
    usual: float,
    off: str = "",
) -> Array:
    """Values from 0 to 1. `scale` is the user's; `off` says what a value far off `usual` is."""
    if scale is None:
        scale = usual
        wrong = (values > scale * OVERSHOOT) | (values < scale * (1 - OVERSHOOT))
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise MienError(
                f"{columns.place(any_in_row(wrong))}: {names[column]} is {values[row, column]:g}, "
                f"{off or f'far off the 0-{scale:g} scale'}; correct it, or set the option scale"
            )
    elif (top := values.max()) > scale:
        log.warning("%s: values up to %g are cut off at scale = %g", columns.name, top, scale)
    return (values / scale).clip(0, 1)


def in_radians(columns: Columns, pose: Array, angles: str) -> Array:
    if angles == "auto":
        # No detector follows a face that is turned by more than a right angle.
        angles = "degrees" if (np.abs(pose) > np.pi / 2).any() else "radians"
        log.info("%s: reading the head's angles as %s (option: angles)", columns.name, angles)
    return np.radians(pose) if angles == "degrees" else pose


def head_from_degrees(
    columns: Columns, pose: Array | None, tracked: NDArray[np.bool_]
) -> Array | None:
    return checked(columns, None if pose is None else np.radians(pose), tracked, "head pose")


def checked(
    columns: Columns, angles: Array | None, tracked: NDArray[np.bool_], what: str
) -> Array | None:
    """Angles with no gaps. A detector may fail at the pose and still find the units."""
    if angles is None:
        return None
    angles = np.where(tracked[:, None], angles, 0)
    if (wild := any_in_row(np.abs(angles) > np.pi)).any():
        raise MienError(f"{columns.place(wild)}: the {what} is beyond half a turn; use radians")
    gaps = any_in_row(np.isnan(angles))
    if gaps.any():
        log.warning("%s: the %s is empty or NaN; the one before is kept", columns.place(gaps), what)
        latest = np.maximum.accumulate(np.where(gaps, 0, np.arange(len(gaps))))
        angles = np.nan_to_num(angles[latest])
    return angles


def any_in_row(marks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.asarray(marks.any(axis=1))
