"""What all detectors' tables have: levels, rows without a face, and angles."""

import logging

import numpy as np
from numpy.typing import NDArray

from mien.base.errors import MienError
from mien.face.units import Array
from mien.formats.recordings.columns import Columns
from mien.formats.tables.lazy_rows import Matrix

log = logging.getLogger(__name__)

OVERSHOOT = 1.5  # not every detector clips its regression at the top of its scale
_FACE_FLAGS = ("success", "nooffaces", "number_of_faces", "face_detected", "detected")


def read_values(
    columns: Columns, names: list[str], confidence: float
) -> tuple[Matrix, NDArray[np.bool_]]:
    """The named columns side by side, and which rows have a face. The other rows are zero."""
    values = columns.matrix(*names)
    tracked = values.any_in_row(np.isfinite)
    for name in _FACE_FLAGS:
        if name in columns:
            tracked &= columns.complete(name) > 0
    for name in ("confidence", "facescore"):
        if name in columns:
            tracked &= ~(columns.numbers(name) < confidence)
    if not tracked.any():
        raise MienError(f"{columns.name}: the detector found a face in none of the rows")
    if (values.any_in_row(np.isnan) & tracked).any():
        for name in names:
            if (gaps := np.isnan(columns.numbers(name)) & tracked).any():
                raise MienError(f"{columns.place(gaps)}: {name} is empty or NaN in a tracked row")
    return values.map(_zero_where_lost, tracked), tracked


def levels(
    columns: Columns,
    names: list[str],
    values: Matrix,
    scale: float | None,
    usual: float,
    off: str = "",
) -> Matrix:
    """Values from 0 to 1. `scale` is the user's; `off` says what a value far off `usual` is."""
    if scale is None:
        scale = usual

        def is_far_off(block: Array) -> NDArray[np.bool_]:
            return (block > usual * OVERSHOOT) | (block < usual * (1 - OVERSHOOT))

        if (wrong := values.any_in_row(is_far_off)).any():
            row = values[np.flatnonzero(wrong)[:1]][0]
            column = is_far_off(row).argmax()
            raise MienError(
                f"{columns.place(wrong)}: {names[column]} is {row[column]:g}, "
                f"{off or f'far off the 0-{scale:g} scale'}; correct it, or set the option scale"
            )
    elif (top := values.max()) > scale:
        log.warning("%s: values up to %g are cut off at scale = %g", columns.name, top, scale)
    return values.map(lambda block: block.clip(0, scale) / scale)


def in_radians(columns: Columns, pose: Matrix, angles: str) -> Matrix:
    if angles == "auto":
        # No detector follows a face that is turned by more than a right angle.
        is_wide = pose.any_in_row(lambda block: abs(block) > np.pi / 2).any()
        angles = "degrees" if is_wide else "radians"
        log.info("%s: reading the head's angles as %s (option: angles)", columns.name, angles)
    return pose.map(np.radians) if angles == "degrees" else pose


def head_from_degrees(
    columns: Columns, pose: Matrix | None, tracked: NDArray[np.bool_]
) -> Matrix | None:
    return checked(columns, pose and pose.map(np.radians), tracked, "head pose")


def checked(
    columns: Columns, angles: Matrix | None, tracked: NDArray[np.bool_], what: str
) -> Matrix | None:
    """Angles with no gaps. A detector may fail at the pose and still find the units."""
    if angles is None:
        return None
    angles = angles.map(_zero_where_lost, tracked)
    if (wild := angles.any_in_row(lambda block: abs(block) > np.pi)).any():
        raise MienError(f"{columns.place(wild)}: the {what} is beyond half a turn; use radians")
    gaps = angles.any_in_row(np.isnan)
    if gaps.any():
        log.warning("%s: the %s is empty or NaN; the one before is kept", columns.place(gaps), what)
        latest = np.maximum.accumulate(np.where(gaps, 0, np.arange(len(gaps))))
        angles = angles.take(latest).map(np.nan_to_num)
    return angles


def _zero_where_lost(values: Array, tracked: NDArray[np.bool_]) -> Array:
    return np.where(tracked[:, None], values, 0)
