"""When each row of a detector's table was taken, and of which face."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mien.base.errors import MienError
from mien.base.limits import LONGEST_RUN
from mien.face.units import Array
from mien.formats.recordings import pyfeat
from mien.formats.recordings.columns import Columns
from mien.formats.recordings.recording import Recording

log = logging.getLogger(__name__)

USUAL_FPS = 30.0
_SECONDS = ("timestamp", "time", "t", "seconds", "timecode", "time_s", "time_sec", "timestamp_s")
_MILLISECONDS = (
    *("frame_time_in_ms", "timestamp_ms", "timestampms", "timestamp_(ms)"),
    *("time_ms", "timems", "time_(ms)", "t_ms"),
)
TIME_COLUMNS = (*_MILLISECONDS, *_SECONDS)
FRAME_COLUMNS = ("frame", "frame_idx", "frame_index", "frame_number", "frame_id", "frameno")
FACE_COLUMNS = ("face_id", "face", "face_index")
_SHORTEST_FRAME, _LONGEST_FRAME = 0.002, 10.0  # seconds


def timed(
    columns: Columns, stills: Recording, fps: float | None, *, any_unit: bool = False
) -> Recording:
    """`any_unit` is for tools whose time column may count milliseconds without saying so."""
    faces = _faces(columns)
    t = _frames(columns, faces) / fps if fps else _times(columns, faces, any_unit)
    return replace(stills, t=_one_after_another(columns, t, faces), face=faces)


def onward(columns: Columns, t: Array) -> Array:
    """Seconds from the first row, for a clock that is set back between takes."""
    t = in_turn(t, columns.place)
    _check_none_astray(columns, t)
    return t


def in_turn(t: Array, place_of: Callable[[NDArray[np.bool_]], str]) -> Array:
    """The same without columns. `place_of` names the first of the marked rows."""
    steps = np.diff(t)
    back = steps < -0.5
    if back.any() and back.mean() < 0.1:  # more often, and the rows are only out of order
        place = place_of(np.append(False, back))
        log.warning("%s: the time starts again; the takes are played in turn", place)
        t = np.append(0, np.where(back, np.median(steps), steps).cumsum())
    return np.asarray(t - t.min())


def _times(columns: Columns, faces: NDArray[np.int64], any_unit: bool) -> Array:
    """Seconds from the first row."""
    name = columns.first_of(*TIME_COLUMNS)
    if name is None and (rate := pyfeat.frame_rate(columns, _frames(columns, faces))):
        log.info("%s: approx_time gives %g frames a second (option: fps)", columns.name, rate)
        return _frames(columns, faces) / rate
    why = "there is no time column"
    if name is not None:
        t = columns.complete(name, are_times=True)
        t -= t.min()
        if name in _MILLISECONDS and _SHORTEST_FRAME <= _step(t) < 0.9:  # as in LibreFace 0.2
            log.info("%s: reading %s as seconds, by its steps (option: fps)", columns.name, name)
        elif name in _MILLISECONDS:
            t /= 1000
        elif any_unit and _step(t) > 4:
            unit, parts = ("milli", 1e3) if _step(t) < 4000 else ("micro", 1e6)
            log.info("%s: reading %s as %sseconds (option: fps)", columns.name, name, unit)
            t /= parts
        step = _step(t)
        if step > _LONGEST_FRAME:
            raise MienError(
                f"{columns.place(t > 0)}: {name} rises by {step:g} from row to row, which cannot "
                "be seconds; convert it to seconds, or set the option fps"
            )
        if step >= _SHORTEST_FRAME:
            return t
        why = f"{name} rises by {step:g} s a frame, which no camera does"
    if len(columns) > 1:
        log.warning(
            "%s: %s, so %g frames a second are assumed (option: fps)", columns.name, why, USUAL_FPS
        )
    return _frames(columns, faces) / USUAL_FPS


def _step(t: Array) -> float:
    steps = np.diff(np.unique(t))
    return float(np.median(steps)) if len(steps) else 0.0


def _check_none_astray(columns: Columns, t: Array) -> None:
    if (astray := abs(t - np.median(t)) > LONGEST_RUN / 2).any():
        raise MienError(f"{columns.place(astray)}: this row's time is days from the others'")


def _one_after_another(columns: Columns, t: Array, faces: NDArray[np.int64]) -> Array:
    """Where takes were joined into one file and the time starts again, play them in turn."""
    _check_none_astray(columns, t)
    restarts = np.append(False, (t[1:] == t[0]) & (t[:-1] > t[0]) & (faces[1:] == faces[0]))
    if not restarts.any():
        return t
    log.warning("%s: the time starts again; the takes are played in turn", columns.place(restarts))
    lengths = np.where(restarts, np.roll(t, 1) - t[0] + 1 / USUAL_FPS, 0)
    return np.asarray(t + lengths.cumsum())


def _frames(columns: Columns, faces: NDArray[np.int64]) -> Array:
    """Frame numbers from 0, which may skip. Some tools write the same number in every row."""
    if (pictures := pyfeat.picture_numbers(columns)) is not None:
        return pictures
    if name := columns.first_of(*FRAME_COLUMNS):
        frames = columns.complete(name)
        if len(np.unique(np.column_stack([frames, faces]), axis=0)) > len(columns) / 2:
            counted: Array = frames - frames.min()
            return counted
    order, frames = np.argsort(faces, kind="stable"), np.empty(len(columns))
    frames[order] = np.arange(len(columns)) - np.searchsorted(faces[order], faces[order])
    return frames


def as_face_numbers(values: Array) -> NDArray[np.int64]:
    return np.asarray(np.nan_to_num(values).clip(-1e18, 1e18), np.int64)


def _faces(columns: Columns) -> NDArray[np.int64]:
    if name := columns.first_of(*FACE_COLUMNS):
        return as_face_numbers(columns.complete(name))
    numbers = pyfeat.face_numbers(columns)
    return np.zeros(len(columns), np.int64) if numbers is None else numbers
