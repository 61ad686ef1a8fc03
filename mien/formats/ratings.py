"""A lab's table of faces and what people made of them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from numpy.typing import NDArray

from mien.base.errors import MienError, nearest
from mien.base.files import Source
from mien.face.repertoire import without_sides
from mien.face.units import Array
from mien.formats.recordings.columns import Columns
from mien.formats.recordings.detect import read_stills

log = logging.getLogger(__name__)

Scale = tuple[float, float]

SCALE_COLUMNS = ("scale_min", "scale_max")
"""With these, a table states the ends of its rating scale."""

_SPREADS = ("sd", "std", "se", "var", "rt")
_NAMES = (("pleasure", "valence"), ("arousal",), ("dominance",))
_USUAL_SCALES = (
    (0, 1),
    (-1, 1),
    (1, 5),
    (0, 4),
    (1, 7),
    (0, 6),
    (1, 9),
    (0, 10),
    (-2, 2),
    (-3, 3),
    (-4, 4),
    (0, 100),
    (-100, 100),
)


@dataclass(frozen=True)
class Ratings:
    units: tuple[str, ...]
    """Without sides."""
    faces: Array
    pad: Array
    """-1 to 1. It has two columns if dominance was not rated."""


def read_ratings(
    source: Source, scale: float | None = None, rating_scales: Sequence[Scale] = ()
) -> Ratings:
    """`rating_scales` has one for all dimensions, or one for each."""
    if not source.is_spreadsheet and not source.start().text(quiet=True).strip():
        raise MienError(f"{source.name}: the file is empty")
    columns, stills = read_stills(source, scale=scale)
    names = [_column(columns, choices) for choices in _NAMES]
    if not (names[0] and names[1]):
        lacking = "arousal" if names[0] else "pleasure or valence"
        raise MienError(f"{source.place(columns.table.header_line)}: no column is named {lacking}")
    if not names[2] or not any(columns.cells(names[2])):
        log.info("%s: dominance is not rated, so both planes will be the same", source.name)
        names[2] = None
    rated = {name: columns.numbers(name) for name in names if name}
    unusable = np.isnan(list(rated.values())).any(axis=0) | ~stills.tracked
    for name, values in rated.items():
        if (blank := np.isnan(values)).all():
            raise MienError(f"{source.name}: the rating of {name} is blank in every row")
        if blank.any():
            what = f"{columns.place(blank)}: the rating of {name} is blank"
            log.warning("%s; %d such rows are left out", what, blank.sum())
    if unusable.all():
        raise MienError(f"{source.name}: no row has both a face and all of {', '.join(rated)}")
    if not stills.tracked.all():
        place, count = columns.place(~stills.tracked), (~stills.tracked).sum()
        log.warning("%s: no face; %d such rows are left out", place, count)
    if len(rating_scales) not in (0, 1, len(rated)):
        raise MienError(f"give --rating-scale once, or once for each of {', '.join(rated)}")
    rating_scales = rating_scales or _stated(columns, ~unusable)
    scales = cycle(rating_scales or _guess(source, {n: v[~unusable] for n, v in rated.items()}))
    pad = []
    for (name, values), (low, high) in zip(rated.items(), scales, strict=False):
        if (outside := (values < low) | (values > high)).any():
            raise MienError(
                f"{columns.place(outside)}: a rating lies outside {low:g} to {high:g} ({name})"
            )
        pad.append(2 * (values[~unusable] - low) / (high - low) - 1)
    units, merge = without_sides(stills.units)
    return Ratings(units, stills.au.whole()[~unusable] @ merge, np.column_stack(pad))


def _stated(columns: Columns, rows: NDArray[np.bool_]) -> list[Scale]:
    if not all(name in columns for name in SCALE_COLUMNS):
        return []
    lows, highs = map(columns.numbers, SCALE_COLUMNS)
    low, high = float(lows[rows][0]), float(highs[rows][0])
    if (odd := rows & ((lows != low) | (highs != high) | (lows >= highs))).any():
        raise MienError(
            f"{columns.place(odd)}: scale_min and scale_max must give one scale for all rows"
        )
    return [(low, high)]


def _column(columns: Columns, names: tuple[str, ...]) -> str | None:
    """`valence`, or else a name like `mean_valence`, `valence_(1_9)` or `valance`."""
    header = columns.table.header
    for name in names:
        if name in header:
            return name
    for column in header:
        words = set(column.split("_"))
        if any(nearest(word, names, cutoff=0.8) for word in words) and words.isdisjoint(_SPREADS):
            log.info("%s: reading the column %r as %s", columns.name, column, names[0])
            return column
    return None


def _guess(source: Source, rated: dict[str, Array]) -> list[Scale]:
    """For each column, a usual scale that its ratings fill; or else another column's."""

    def holds(scale: Scale, values: Array, slack: float = 1) -> bool:
        (low, high), room = scale, slack * (scale[1] - scale[0])
        return bool(low <= values.min() <= low + room and high - room <= values.max() <= high)

    own = {
        name: (-1, 1)
        if values.min() < 0 and holds((-1, 1), values)
        else next((scale for scale in _USUAL_SCALES if holds(scale, values, 0.15)), None)
        for name, values in rated.items()
    }
    widest = sorted(filter(None, own.values()), key=lambda scale: scale[0] - scale[1])
    scales: list[Scale] = []
    for name, values in rated.items():
        # Ratings of 2 to 7 beside others of 1 to 9 are on that scale too.
        shared = (s for s in widest if holds(s, values) and (s[0] < 0) == (values.min() < 0))
        scale = next(shared, own[name])
        span = f"{source.name}: {name} runs from {values.min():g} to {values.max():g}"
        if scale is None:
            raise MienError(f"{span}, which shows no scale; give --rating-scale=LOW,HIGH")
        level = logging.INFO if scale == (-1, 1) else logging.WARNING
        log.log(level, "%s, read on a scale of %g to %g (--rating-scale)", span, *scale)
        scales.append(scale)
    return scales
