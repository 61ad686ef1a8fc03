"""Live Link Face's CSV. Columns mean what their names say, whatever their order.

The app's header lists JawRight before JawLeft and MouthRight before MouthLeft, the reverse of its
packets, and real takes suggest that these four labels are swapped.
"""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TextIO

import numpy as np

from mien.base.errors import MienError, shorten
from mien.face.units import Array
from mien.formats.packets.livelink import NAMES, head_and_gaze
from mien.formats.recordings import shape_table
from mien.formats.recordings.columns import Columns
from mien.formats.recordings.readings import checked
from mien.formats.recordings.recording import Hints, Recording
from mien.formats.recordings.timing import onward
from mien.formats.tables.lazy_rows import Matrix
from mien.formats.tables.table import Row, Table

log = logging.getLogger(__name__)

_APP_RATE = 60
_RATES = (24, 25, 30, 48, 50, 60)
DAY = 86_400
_TIMECODE = re.compile(r"(\d{1,9}):(\d{1,9}):(\d{1,9})[:;](\d{1,3}(?:[.,]\d+)?)")
# The app's header has these pairs the other way round from its packets.
_PAIRS = {"JawLeft": "JawRight", "MouthLeft": "MouthRight"}
_OTHER = _PAIRS | {right: left for left, right in _PAIRS.items()}
_HEADER = [_OTHER.get(name, name) for name in NAMES]
_EYES = ("LeftEyeYaw", "LeftEyePitch", "RightEyeYaw", "RightEyePitch")
_PLACES = [NAMES.index(name) for name in _HEADER]


class LiveLinkCsvWriter:
    """Writes the app's header, and each value under its own name."""

    def __init__(self, file: TextIO, fps: float) -> None:
        self._file = file
        self._rate = _APP_RATE * math.ceil(fps / _APP_RATE)
        file.write(",".join(["Timecode", "BlendShapeCount", *_HEADER]) + "\n")

    def write(self, t: float, values: Sequence[float]) -> None:
        """`values` are in the order of a packet."""
        frames, thousandths = divmod(round(t * self._rate * 1000), 1000)
        seconds, frame = divmod(frames, self._rate)
        clock = f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        cells = ",".join(f"{values[place]:.10f}" for place in _PLACES)
        self._file.write(f"{clock}:{frame:02}.{thousandths:03},{len(_PLACES)},{cells}\n")


def is_header(names: list[str]) -> int:
    return shape_table.is_header(names) if "timecode" in names else 0


def read_stills(table: Table, hints: Hints) -> tuple[Columns, Recording]:
    count = table.column(_spelt(table, "BlendShapeCount"))

    def emptied(rows: Iterator[Row]) -> Iterator[Row]:
        for line, cells in rows:
            if count is not None and cells[count : count + 1] == ["0"]:  # no face
                yield line, cells[: count + 1] + ["nan"] * (len(table.header) - count - 1)
            else:
                yield line, cells

    return shape_table.read_stills(table.edited(emptied), hints)


def in_motion(columns: Columns, stills: Recording, hints: Hints) -> Recording:
    if not any(map(_TIMECODE.fullmatch, columns.cells("timecode"))):  # seconds, as Audio2Face's
        return shape_table.in_motion(columns, stills, hints)
    if is_landmark_link := _is_landmark_link(columns, stills):
        log.info("%s: reading it as Face Landmark Link's, whose angles differ", columns.name)
        # It writes radians, with the pitch under HeadYaw and the yaw under HeadPitch.
        head = _named(columns, "HeadPitch", "HeadYaw", "HeadRoll").times([1, 1, -1])
        gaze = stills.gaze
    else:
        names = [name for name in NAMES if name.startswith(("EyeLook", "Head")) or name in _EYES]
        values = _named(columns, *names).spread(list(map(NAMES.index, names)), len(NAMES))
        head = values.map(lambda block: head_and_gaze(block)[0])
        gaze = values.map(lambda block: head_and_gaze(block)[1])
    if hints.fps:
        t = stills.t / hints.fps
    else:
        t = on_the_beat(onward(columns, _seconds(columns, has_fractions=not is_landmark_link)))
    return replace(
        stills,
        t=t,
        head=checked(columns, head, stills.tracked, "head pose"),
        gaze=checked(columns, gaze, stills.tracked, "gaze"),
    )


def _spelt(table: Table, name: str) -> str:
    """The app's name as this table has it: some tools put spaces or dots between the words."""
    key = name.lower()
    others = (own for own in table.header if re.sub(r"[_.]", "", own) == key)
    return key if key in table.header else next(others, key)


def _named(columns: Columns, *names: str) -> Matrix:
    return columns.matrix(*(_spelt(columns.table, name) for name in names))


def _is_landmark_link(columns: Columns, stills: Recording) -> bool:
    """That tool counts MediaPipe's 51 shapes, and writes the irises' places in the picture."""
    count = _spelt(columns.table, "BlendShapeCount")
    if count not in columns or {"51", "51.0", "51,0"}.isdisjoint(columns.cells(count)):
        return False
    is_in_picture = _named(columns, *_EYES).per_row(lambda block: (block > 0).all(axis=1))
    return bool(is_in_picture[stills.tracked].mean() > 0.9)


def _seconds(columns: Columns, *, has_fractions: bool) -> Array:
    """A timecode is the time of day, then the frame within that second, with a fraction."""
    parts = np.zeros((len(columns), 4))
    for row, cell in enumerate(columns.cells("timecode")):
        if not (match := _TIMECODE.fullmatch(cell)):
            place = columns.place(np.arange(len(columns)) == row)
            raise MienError(f"{place}: {shorten(cell)} is not a timecode like 19:16:29:35.273")
        parts[row] = [float(part.replace(",", ".")) for part in match.groups()]
    seconds, frames = np.unwrap(parts[:, :3] @ [3600, 60, 1], period=DAY), parts[:, 3]
    frames = frames if has_fractions else np.floor(frames)  # the digits then count the rows
    return np.asarray(seconds - seconds[0] + frames / _rate(seconds, frames))


def _rate(seconds: Array, frames: Array) -> int:
    """The frames in a second of timecode, which shows where one second turns into the next."""
    ticks, steps = np.diff(seconds), np.diff(frames)
    highest = math.floor(frames.max())
    rates = [rate for rate in _RATES if rate > highest] or [(highest // 60 + 1) * 60]
    seen = float(_APP_RATE)
    if (ticks == 0).any() and (ticks == 1).any():
        # A frame that was dropped at the turn makes a second look short, never long.
        seen = np.median(steps[ticks == 0]) - np.quantile(steps[ticks == 1], 0.25)
    return min(rates, key=lambda rate: abs(rate - seen))


def on_the_beat(t: Array) -> Array:
    """Put each row on a frame of the nearest whole rate, so that none is blurred between two.

    The camera does not keep the timecode's pace: real takes have 59.9 and 30.004 rows a second.
    """
    steps = np.diff(t)
    if not (steps > 0).any() or (steps < 0).any():
        return t
    counts = steps / np.median(steps[steps > 0])
    beats = np.append(0, counts.round().cumsum())
    rate = max(1, round(beats[-1] / t[-1]))
    lag = t * rate - beats
    is_steady = np.quantile(np.abs(counts - counts.round()), 0.9) < 0.25
    if not is_steady or not -0.5 - 3e-4 * beats[-1] < lag[-1] < 0.5 + 3e-3 * beats[-1]:
        return t
    # Skipping a frame whenever a whole one is lost keeps a long take in step with its sound.
    return np.asarray((beats + np.maximum.accumulate(np.floor(lag))) / rate)
