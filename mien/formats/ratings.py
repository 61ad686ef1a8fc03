"""A lab's table of faces and what people made of them."""

import logging
from dataclasses import dataclass

import numpy as np

from mien.errors import MienError
from mien.face.repertoire import without_sides
from mien.face.units import Array
from mien.files import Source
from mien.formats.columns import Columns
from mien.formats.detector import read_stills

log = logging.getLogger(__name__)

_NAMES = (("pleasure", "valence"), ("arousal",), ("dominance",))
_USUAL_SCALES = (
    (0, 1),
    (-1, 1),
    (1, 5),
    (1, 7),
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
    source: Source, scale: float | None = None, rating_scale: tuple[float, float] | None = None
) -> Ratings:
    columns, stills = read_stills(source, scale=scale)
    names = [_column(columns, choices) for choices in _NAMES]
    if not (names[0] and names[1]):
        lacking = "arousal" if names[0] else "pleasure or valence"
        raise MienError(f"{source.place(columns.table.header_line)}: no column is named {lacking}")
    rated = np.column_stack([columns.numbers(name) for name in names if name])
    unusable = np.isnan(rated).any(axis=1) | ~stills.tracked
    if unusable.all():
        raise MienError(f"{source.name}: no row has both a face and all its ratings")
    if unusable.any():
        place, count = columns.place(unusable), unusable.sum()
        log.warning("%s: no face or no rating; %d such rows are left out", place, count)
    low, high = rating_scale or _scale_of(source, rated[~unusable])
    if (outside := np.asarray(((rated < low) | (rated > high)).any(axis=1))).any():
        raise MienError(f"{columns.place(outside)}: a rating lies outside {low:g} to {high:g}")
    units, merge = without_sides(stills.units)
    pad = 2 * (rated[~unusable] - low) / (high - low) - 1
    return Ratings(units, stills.au[~unusable] @ merge, pad)


def _column(columns: Columns, names: tuple[str, ...]) -> str | None:
    spellings = (form.format(name) for name in names for form in ("{}", "{}_mean", "mean_{}"))
    return next((spelling for spelling in spellings if spelling in columns), None)


def _scale_of(source: Source, rated: Array) -> tuple[float, float]:
    """The narrowest usual scale that holds the ratings."""
    lowest, highest = float(rated.min()), float(rated.max())
    for low, high in _USUAL_SCALES:
        if low <= lowest and highest <= high:
            log.log(
                logging.INFO if (low, high) == (-1, 1) else logging.WARNING,
                "%s: ratings run from %g to %g, read on a scale of %g to %g (--rating-scale)",
                *(source.name, lowest, highest, low, high),
            )
            return low, high
    raise MienError(
        f"{source.name}: ratings run from {lowest:g} to {highest:g}; give --rating-scale=LOW,HIGH"
    )
