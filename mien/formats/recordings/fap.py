"""MPEG-4 facial animation as ASCII `.fap`: a header, then flags and values for each frame."""

import logging
import math
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from mien.base.errors import MienError, located, shorten
from mien.base.files import Source
from mien.base.limits import LONGEST_RUN
from mien.face import fap, units
from mien.face.units import UNITS, Array
from mien.formats.recordings.recording import Recording
from mien.formats.tables.lazy_rows import Matrix

log = logging.getLogger(__name__)

FLAGS, GRETA_FLAGS = 68, 69
_VISEME, _EXPRESSION = 4, 6  # the number of values that FAP 1 and FAP 2 take
_FULL = 63  # their blend and intensities at the most
_LONGEST_STEP = 0.05  # seconds; poses that lie further apart get others between them

LONGEST_GAPS = 6 * 3600  # seconds that are filled in so, in all

_HEADER = re.compile(r"(?!.{1000})\d[.,]\d+\s+(?:.*\s)?(\d+(?:[.,]\d*)?)\s+(\d+)")


class FapWriter:
    """The lines of a file. Every frame has the same flags, as players differ on an unset FAP."""

    def __init__(self, name: str, fps: int, flags: int = FLAGS) -> None:
        # Xface takes one word, into 255 bytes.
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        word = re.sub(r"[^\w.-]+", "_", plain)[:100] or "mien"
        self._start = f"2.1 {word} {fps}"
        self._flags = " ".join(map(str, np.pad(fap.written(), (0, flags - FLAGS)).astype(int)))

    def header(self, count: int) -> str:
        return f"{self._start} {count}\n"

    def frame(self, number: int, faps: Array) -> str:
        values = " ".join(map(str, faps[fap.written()].round().astype(int).tolist()))
        return f"{self._flags}\n{number} {values}\n"


@dataclass(frozen=True)
class _Frame:
    t: float
    values: Array
    """FAP 1's four values, FAP 2's six, then FAPs 3 to 68. NaN where the flag is 0."""
    holds: bool
    """An unset FAP keeps its value, which we assume of Greta's files. In Xface it is zero."""


def holds_fap(start: Source) -> bool:
    if start.is_spreadsheet:
        return False
    lines = _lines(start.text(quiet=True))
    (_, header), (_, flags) = next(lines, (0, "")), next(lines, (0, ""))
    # Loose about the flags, so that a wrong number of them gets a message of its own.
    return bool(_HEADER.fullmatch(header) and re.fullmatch(r"([01]\s+){40,}[01]", flags))


def read_fap(source: Source) -> Recording:
    """The animation in mien's units, from time 0."""
    frames = list(_frames(source))
    if not frames:
        raise MienError(f"{source.name}: there are no frames in this FAP file")
    by_time = {frame.t: frame for frame in sorted(frames, key=lambda frame: frame.t)}
    if repeats := len(frames) - len(by_time):
        log.warning(
            "%s: %d frames have the number of a later one, which wins", source.name, repeats
        )
    t = np.array(list(by_time)) - min(by_time)
    if t[-1] > LONGEST_RUN:
        raise MienError(f"{source.name}: its frame numbers span days; is one of them wrong?")
    if t[-1] - len(t) * _LONGEST_STEP > LONGEST_GAPS:
        raise MienError(
            f"{source.name}: its frame numbers skip more than the limit of "
            f"{LONGEST_GAPS / 3600:g} hours; is one of them wrong?"
        )
    values = np.array([frame.values for frame in by_time.values()])
    is_set = ~np.isnan(values).all(axis=0)
    for row, frame in enumerate(by_time.values()):
        values[row, np.isnan(values[row])] = (
            values[row - 1, np.isnan(values[row])] if row and frame.holds else 0
        )
    high_level = _high_level(values)
    faps = np.pad(values[:, _VISEME + _EXPRESSION :], ((0, 0), (2, 0)))
    mask = np.pad(is_set[_VISEME + _EXPRESSION :], (2, 0))
    if unshown := [fap.NAMES[n] for n in np.flatnonzero(faps.any(axis=0) & ~fap.written())]:
        log.warning("%s: mien's face has nothing for %s", source.name, ", ".join(unshown))
    au, told = fap.to_units(faps, mask)
    told |= high_level.any(axis=0)
    told[units.INDEX["AU12L"]] |= not told.any()  # a recording has at least one unit
    head, gaze = fap.to_head(faps, mask), fap.to_gaze(faps, mask)
    times = _without_gaps(t)
    return Recording(
        t=times,
        face=np.zeros(len(times), np.int64),
        tracked=np.ones(len(times), bool),
        units=tuple(UNITS[index] for index in np.flatnonzero(told)),
        au=_at(times, t, np.maximum(au, high_level)[:, told], 0, 1),
        head=None if head is None else _at(times, t, head, -math.pi, math.pi),
        gaze=None if gaze is None else _at(times, t, gaze, -math.pi, math.pi),
    )


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            yield number, line.strip()


def _frames(source: Source) -> Iterator[_Frame]:
    """A header comes again in joined files, which play in turn, and in a saved stream."""
    lines = list(_lines(source.text()))
    rate = origin = 0.0
    latest = -math.inf
    promised = found = 0
    flags: list[str] = []
    is_first = False
    for line, text in lines:
        words = text.split()
        with located(source.place(line)):
            if not flags and (header := _HEADER.fullmatch(text)):
                rate, promised, is_first = _number(header[1]), promised + int(header[2]), True
                if rate < 1e-6:
                    raise MienError(f"the frame rate is {rate:g}")
            elif not rate:
                raise MienError("a FAP file starts with a header such as `2.1 name 25 100`")
            elif line == lines[-1][0] and found and len(words) <= min(_widths(flags)):
                log.warning("%s: the last frame is cut off, and left out", source.place(line))
            elif not flags:
                flags = _checked_flags(words)
            else:
                t = _number(words[0]) / rate
                if is_first and origin + t <= latest:
                    origin = latest + 1 / rate - t
                yield _Frame(origin + t, _values(flags, words[1:]), len(flags) == GRETA_FLAGS)
                latest, found, flags, is_first = max(latest, origin + t), found + 1, [], False
    if found and promised > max(found, round(latest * rate) + 1):
        log.warning("%s: the header says %d frames, and there are %d", source.name, promised, found)


def _checked_flags(words: list[str]) -> list[str]:
    if wrong := next((word for word in words if word not in ("0", "1")), None):
        raise MienError(f"a line of flags, each 0 or 1, belongs here, but it has {shorten(wrong)}")
    if len(words) not in (FLAGS, GRETA_FLAGS):
        raise MienError(f"there are {len(words)} flags; a frame has 68, or 69 from Greta")
    return words


def _widths(flags: list[str]) -> tuple[int, int]:
    """How many values the flags call for; and how many if FAP 1 and FAP 2 have only one each."""
    if not flags:
        return GRETA_FLAGS, GRETA_FLAGS
    ones = flags.count("1")
    return ones + int(flags[0]) * (_VISEME - 1) + int(flags[1]) * (_EXPRESSION - 1), ones


def _values(flags: list[str], words: list[str]) -> Array:
    numbers = [_number(word) for word in words]
    whole, short = _widths(flags)
    is_set = np.array(flags) == "1"
    if len(numbers) == short != whole and not any(numbers[: is_set[:2].sum()]):
        # A writer that flags everything may put one zero each for FAP 1 and FAP 2.
        numbers = [0.0] * (whole - short) + numbers
    if len(numbers) != whole:
        raise MienError(
            f"the flags call for {whole} values after the frame number, and there are {len(words)}"
        )
    is_set = is_set.repeat([_VISEME, _EXPRESSION] + [1] * (len(flags) - 2))
    values = np.full(len(is_set), np.nan)
    values[is_set] = numbers
    for what, places, top in (
        ("viseme", [0, 1], 14),
        ("expression", [4, 6], 6),
        ("blend or intensity", [2, 5, 7], _FULL),
    ):
        for value in values[places].tolist():
            if value < 0 or value > top:
                raise MienError(f"{what} {value:g} is not between 0 and {top}")
    return values[: _VISEME + _EXPRESSION + FLAGS - 2]


def _number(word: str) -> float:
    try:
        number = float(word.replace(",", ".").replace("\u2212", "-").replace("_", "?"))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e12:
        raise MienError(f"{shorten(word)} is not a number that a FAP file can hold")
    return number if abs(number) > 1e-30 else 0.0


def _high_level(values: Array) -> Array:
    """The units of each row's visemes and expressions."""
    rows = tomllib.loads((files("mien.speech") / "visemes.toml").read_text("utf-8")).values()
    visemes = np.array([units.to_array(units.sided(row.get("au", {}))) for row in rows])
    faces = fap.table().expressions
    chosen, shares = values.T.astype(int), values.T[..., None] / _FULL
    speech = visemes[chosen[0]] * shares[2] + visemes[chosen[1]] * (1 - shares[2])
    return units.clip(speech + faces[chosen[4]] * shares[5] + faces[chosen[6]] * shares[7])


def _without_gaps(t: Array) -> Array:
    """The same times, with more between those that a slow rate or skipped frames set apart."""
    parts = np.ceil(np.diff(t) / _LONGEST_STEP - 1e-6).clip(1)
    places = np.append(0, parts.cumsum())
    return np.asarray(np.interp(np.arange(places[-1] + 1), places, t))


def _at(times: Array, t: Array, values: Array, low: float, high: float) -> Matrix:
    """A smooth course through the values that never overshoots them."""
    if len(times) == len(t):
        return Matrix.of(units.clip(values, low, high))
    from scipy.interpolate import PchipInterpolator

    course = PchipInterpolator(t, values)
    return Matrix(len(times), lambda rows: units.clip(course(times[rows]), low, high))
