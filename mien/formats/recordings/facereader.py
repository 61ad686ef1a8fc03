"""Noldus FaceReader's detailed log."""

import logging
import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mien.base.errors import MienError
from mien.face import units
from mien.face.units import Array
from mien.formats.recordings.columns import Columns
from mien.formats.recordings.readings import head_from_degrees, levels, read_values
from mien.formats.recordings.recording import Hints, Recording
from mien.formats.recordings.timing import USUAL_FPS, onward
from mien.formats.tables.table import Row, Table

log = logging.getLogger(__name__)

_UNIT = re.compile(r"action_unit_(\d\d?)(?:_|$)")
_SIDE = re.compile(r"[_(](l)eft(?![a-z])|[_(](r)ight(?![a-z])")
_RATE = re.compile(r"frame ?rate\W+(\d+(?:[.,]\d+)?)", re.IGNORECASE)
_NO_FACE = ("find_failed", "fit_failed", "missing", "unknown", "not analyzed", "notanalyzed")
# FACS's letters in even steps; the numbers are ours.
_WORDS = {"notactive": 0, "not active": 0, "a": 0.2, "b": 0.4, "c": 0.6, "d": 0.8, "e": 1}


def is_header(names: list[str]) -> int:
    """True also for a log without action units, so that the error can say so."""
    return len(_unit_columns(names)) + ({"video_time", "neutral", "happy"} <= set(names))


def read_stills(table: Table, hints: Hints) -> tuple[Columns, Recording]:
    names = _unit_columns(table.header)
    if not names:
        raise MienError(
            f"{table.source.place(table.header_line)}: there are no action unit columns; "
            "export FaceReader's detailed log with action units"
        )

    def filled(rows: Iterator[Row]) -> Iterator[Row]:
        for line, cells in rows:
            failed = len(cells) > 1 and cells[-1].lower() in _NO_FACE  # it need not fill the row
            yield line, cells + cells[-1:] * (len(table.header) - len(cells)) if failed else cells

    words = _WORDS | dict.fromkeys(_NO_FACE, math.nan)
    columns = Columns(table.edited(filled), list(names), words)
    values, tracked = read_values(columns, list(names), hints.confidence)
    au = levels(columns, list(names), values, hints.scale, 1)
    return columns, Recording.of_stills(names.values(), au, tracked)


def in_motion(columns: Columns, stills: Recording, hints: Hints) -> Recording:
    pose = columns.stack("yaw", "pitch", "roll")
    if pose is None:  # older versions
        pose = columns.stack(*(f"{axis}_head_orientation" for axis in "xyz"))
    t = stills.t / hints.fps if hints.fps else _times(columns, stills.t)
    return replace(stills, t=t, head=head_from_degrees(columns, pose, stills.tracked))


def _unit_columns(header: list[str]) -> dict[str, str]:
    found = {}
    for name in header:
        if match := _UNIT.match(name):
            side = _SIDE.search(name)
            unit = f"AU{int(match[1]):02}" + ((side[1] or side[2]).upper() if side else "")
            if units.find(unit):
                found[name] = unit
    given = set(found.values())
    return {name: unit for name, unit in found.items() if not {unit + "L", unit + "R"} <= given}


def _times(columns: Columns, rows: Array) -> Array:
    stated = _RATE.search(columns.table.preamble)
    rate = float(stated[1].replace(",", ".")) if stated else 0.0
    rate = rate if 0.001 < rate < 1e6 else 0.0
    clock = _clock(columns)
    if clock is None:
        rate = rate or USUAL_FPS
        if len(rows) > 1:
            log.warning(
                "%s: Video Time is missing or damaged, so rows play at %g a second (option: fps)",
                *(columns.name, rate),
            )
        return rows / rate
    # A spreadsheet keeps only tenths of a second.
    ticks, firsts, counts = np.unique(clock, return_index=True, return_counts=True)
    is_rounded = np.allclose(clock, clock.round(1), rtol=0, atol=1e-6)
    if rate and is_rounded:
        stride = max(1, round(clock[-1] * rate / rows[-1]))  # it can analyse every second frame
        counted = rows * stride / rate
        if np.abs(counted - clock).max() <= np.diff(ticks).min() + 1e-6:
            log.info("%s: timing the rows by the frame rate, %g (option: fps)", columns.name, rate)
            return counted
    if not is_rounded or counts.max() == 1 or (np.diff(clock) < 0).any():
        return clock
    log.warning("%s: Video Time is rounded; rows that share a time are spread out", columns.name)
    ends = np.append(firsts, len(rows)), np.append(ticks, ticks[-1] + np.diff(ticks).min())
    return np.asarray(np.interp(rows, *ends))


def _clock(columns: Columns) -> Array | None:
    """Video Time from 0, if it can be read and runs."""
    if "video_time" not in columns:
        return None
    try:
        clock = columns.complete("video_time", are_times=True)
    except MienError:
        return None
    if clock.max() < 3600:  # a spreadsheet drops the hours too
        clock = clock + 3600 * np.append(0, np.diff(clock) < -3590).cumsum()
    clock = onward(columns, clock) if np.ptp(clock) > len(clock) / 1000 else clock * 0
    return clock if clock.any() else None
