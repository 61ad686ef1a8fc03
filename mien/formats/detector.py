"""Reads an action-unit detector's table into a Recording: units, scale, time and tracking."""

import logging
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mien.core.events import LONGEST_RUN
from mien.errors import MienError
from mien.face import units
from mien.face.units import Array
from mien.files import Source
from mien.formats import openface, pyfeat
from mien.formats.columns import Columns
from mien.formats.events import is_recording
from mien.formats.recording import Recording
from mien.formats.table import has_header, read_table

log = logging.getLogger(__name__)

USUAL_FPS = 30.0
_TIME_COLUMNS = ("timestamp", "time", "t", "seconds")
_SHORTEST_FRAME, _LONGEST_FRAME = 0.002, 10.0  # seconds
_OVERSHOOT = 1.5  # OpenFace 1.x does not clip its regression at 5


def holds_recording(start: Source) -> bool:
    return has_header(start, _is_header)


def read_recording(
    source: Source,
    *,
    scale: float | None = None,
    fps: float | None = None,
    angles: str = "auto",
    confidence: float = 0.0,
) -> Recording:
    """What is not given is found from the file, and logged."""
    columns, stills = read_stills(source, scale=scale, confidence=confidence)
    head, gaze = _head_and_gaze(columns, stills.tracked, angles)
    faces = _faces(columns)
    t = _one_after_another(columns, _times(columns, faces, fps), faces)
    return replace(stills, t=t, face=faces, head=head, gaze=gaze)


def read_stills(
    source: Source, *, scale: float | None = None, confidence: float = 0.0
) -> tuple[Columns, Recording]:
    """Each row as a face of its own, with its number from 0 as its time; and the other columns."""
    table = read_table(source, _is_header)
    names = _unit_columns(table.header) if table else {}
    if table is None or not names:
        advice = "run OpenFace with -aus" if table else "they are named like AU12_r or AU12"
        place = source.place(table.header_line if table else 1)
        raise MienError(f"{place}: there are no action unit columns; {advice}")
    if any(name.endswith("_intensity") for name in table.header) and "au_12" in names:
        # Its au_12 is a presence, and would pass for an intensity.
        raise MienError(f"{source.name}: this is LibreFace's table, which mien cannot read")
    if all(openface.PRESENCE.fullmatch(name) for name in names):
        log.warning(
            "%s: it holds presences and no intensities, so units are on or off", source.name
        )
    unread = [n for n in table.header if re.fullmatch(r"au\d[^_]*(_r)?", n) and n not in names]
    if unread:
        log.warning("%s: not reading the columns %s", source.name, ", ".join(unread))
    columns = Columns(table, list(names))
    values = np.column_stack([columns.numbers(name) for name in names])
    tracked = _tracked(columns, values, confidence)
    for name, column in zip(names, values.T, strict=True):
        if (gaps := np.isnan(column) & tracked).any():
            raise MienError(f"{columns.place(gaps)}: {name} is empty or NaN in a tracked row")
    values[~tracked] = 0
    return columns, Recording(
        t=np.arange(len(columns), dtype=float),
        face=np.zeros(len(columns), np.int64),
        tracked=tracked,
        units=tuple(names.values()),
        au=_scaled(columns, list(names), values, scale),
        head=None,
        gaze=None,
    )


def _is_header(names: list[str]) -> int:
    if "type" in names and not is_recording(names):
        return 0
    return len(_unit_columns(names)) + openface.is_header(names)


def _unit_columns(header: list[str]) -> dict[str, str]:
    """The unit of each column. Presences are used only where there is nothing else."""
    found = {}
    for name in header:
        intensity = openface.INTENSITY.fullmatch(name)
        # Beside an AU12_L, AU12_R is the right side and not OpenFace's intensity.
        unit = intensity[1] if intensity and f"{intensity[1]}_l" not in header else name
        if units.find(unit) and f"{name}_r" not in header:
            found[name] = unit
    presences = filter(None, map(openface.PRESENCE.fullmatch, header))
    return found or {match[0]: match[1] for match in presences if units.find(match[1])}


def _tracked(columns: Columns, values: Array, confidence: float) -> NDArray[np.bool_]:
    tracked = _any_in_row(~np.isnan(values))  # Py-Feat's way to say "no face"
    if "success" in columns:
        tracked &= columns.complete("success") > 0
    for name in ("confidence", "facescore"):
        if name in columns:
            tracked &= ~(columns.numbers(name) < confidence)
    if not tracked.any():
        raise MienError(f"{columns.name}: the detector found a face in none of the rows")
    return tracked


def _scaled(columns: Columns, names: list[str], values: Array, scale: float | None) -> Array:
    top = float(values.max())
    if scale is None:
        is_openface = all(openface.INTENSITY.fullmatch(name) for name in names)
        scale = 5 if top > 1.001 or (is_openface and openface.is_unscaled(columns, values)) else 1
        wrong = (values > scale * _OVERSHOOT) | (values < scale * (1 - _OVERSHOOT))
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise MienError(
                f"{columns.place(_any_in_row(wrong))}: {names[column]} is {values[row, column]:g}, "
                "on neither the 0-1 nor the 0-5 scale; correct it, or set the option scale"
            )
        log.log(
            logging.WARNING if is_openface and top <= 1 else logging.INFO,  # it could be either
            "%s: reading action units on a 0-%g scale; the highest is %.3g (option: scale)",
            *(columns.name, scale, top),
        )
    elif top > scale:
        log.warning("%s: values up to %g are cut off at scale = %g", columns.name, top, scale)
    levels = (values / scale).clip(0, 1)
    return pyfeat.as_intensities(columns, names, levels) if pyfeat.is_pyfeat(columns) else levels


def _times(columns: Columns, faces: NDArray[np.int64], fps: float | None) -> Array:
    """Seconds from the first row."""
    name = next((name for name in _TIME_COLUMNS if name in columns), None)
    if fps is not None:
        return _frames(columns, faces) / fps
    if name is None and (rate := pyfeat.frame_rate(columns, _frames(columns, faces))):
        log.info("%s: approx_time gives %g frames a second (option: fps)", columns.name, rate)
        return _frames(columns, faces) / rate
    why = "there is no time column"
    if name is not None:
        t = columns.complete(name, are_times=True)
        t -= t.min()
        steps = np.diff(np.unique(t))
        step = float(np.median(steps)) if len(steps) else 0.0
        if step > _LONGEST_FRAME:
            raise MienError(
                f"{columns.place(t > 0)}: {name} rises by {step:g} from row to row, which cannot "
                "be seconds; convert it to seconds, or set the option fps"
            )
        if step >= _SHORTEST_FRAME or len(columns) == 1:
            return t
        why = f"{name} rises by {step:g} s a frame, which no camera does"
    log.warning(
        "%s: %s, so %g frames a second are assumed (option: fps)", columns.name, why, USUAL_FPS
    )
    return _frames(columns, faces) / USUAL_FPS


def _one_after_another(columns: Columns, t: Array, faces: NDArray[np.int64]) -> Array:
    """Where takes were joined into one file and the time starts again, play them in turn."""
    if (astray := abs(t - np.median(t)) > LONGEST_RUN / 2).any():
        raise MienError(f"{columns.place(astray)}: this row's time is days from the others'")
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
    if "frame" in columns:
        frames = columns.complete("frame")
        if len(np.unique(np.column_stack([frames, faces]), axis=0)) > len(columns) / 2:
            counted: Array = frames - frames.min()
            return counted
    frames = np.zeros(len(columns))
    for face in np.unique(faces):
        frames[faces == face] = np.arange((faces == face).sum())
    return frames


def _faces(columns: Columns) -> NDArray[np.int64]:
    for name in ("face_id", "face"):
        if name in columns:
            return columns.complete(name).astype(np.int64)
    numbers = pyfeat.face_numbers(columns)
    return np.zeros(len(columns), np.int64) if numbers is None else numbers


def _head_and_gaze(
    columns: Columns, tracked: NDArray[np.bool_], angles: str
) -> tuple[Array | None, Array | None]:
    head = columns.stack_any(*(f"head_{angle}" for angle in units.HEAD_ANGLES))
    gaze = columns.stack_any(*(f"gaze_{angle}" for angle in units.GAZE_ANGLES))
    if (head is not None or gaze is not None) and "pitch" not in columns:  # in mien's own terms
        return _checked(columns, head, tracked, "head"), _checked(columns, gaze, tracked, "gaze")
    pose = openface.head(columns) if "pose_rx" in columns else pyfeat.head(columns, angles)
    pose = _checked(columns, pose, tracked, "head pose")
    gaze = _checked(columns, openface.gaze_from_camera(columns), tracked, "gaze")
    if gaze is not None and pose is not None:
        gaze = _in_head(gaze, pose)
    return pose, gaze


def _in_head(gaze: Array, head: Array) -> Array:
    """Take the head's turn out of a gaze that was measured from the camera."""
    yaw, pitch = (gaze - head[:, :2]).T
    cos, sin = np.cos(head[:, 2]), np.sin(head[:, 2])
    return np.column_stack([yaw * cos - pitch * sin, yaw * sin + pitch * cos])


def _checked(
    columns: Columns, angles: Array | None, tracked: NDArray[np.bool_], what: str
) -> Array | None:
    """Angles with no gaps. A detector may fail at the pose and still find the units."""
    if angles is None:
        return None
    angles = np.where(tracked[:, None], angles, 0)
    if (wild := _any_in_row(np.abs(angles) > np.pi)).any():
        raise MienError(f"{columns.place(wild)}: the {what} is beyond half a turn; use radians")
    gaps = _any_in_row(np.isnan(angles))
    if gaps.any():
        log.warning("%s: the %s is empty or NaN; the one before is kept", columns.place(gaps), what)
        latest = np.maximum.accumulate(np.where(gaps, 0, np.arange(len(gaps))))
        angles = np.nan_to_num(angles[latest])
    return angles


def _any_in_row(marks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.asarray(marks.any(axis=1))
