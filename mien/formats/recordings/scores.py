"""The emotions that a detector scored by itself."""

import logging
import re
from dataclasses import replace

import numpy as np

from mien.base.errors import MienError
from mien.core.messages.emotions import EMOTIONS, find_emotion
from mien.face.units import Array
from mien.formats.recordings.columns import Columns
from mien.formats.recordings.facet import FULL_EVIDENCE
from mien.formats.recordings.readings import OVERSHOOT
from mien.formats.recordings.recording import Recording
from mien.formats.tables.lazy_rows import Matrix

log = logging.getLogger(__name__)

_VERDICT = "facial_expression"  # LibreFace names one emotion, and scores none
_EVIDENCE = re.compile(r"[_.]?evidence$")


def with_scores(columns: Columns, stills: Recording, *, in_percent: bool) -> Recording:
    """`in_percent` is for a detector that is known to score from 0 to 100."""
    found = {find_emotion(_EVIDENCE.sub("", name)): name for name in columns.table.header[::-1]}
    names = [found.get(emotion) for emotion in EMOTIONS]
    if any(names):
        log.info("%s: reading the emotions from %s", columns.name, ", ".join(filter(None, names)))
        in_percent |= any(_is_in_percent(columns, name) for name in names if name)
        scores = (_scores(columns, name, 100 if in_percent else 1) for name in names)
    elif _VERDICT in columns:
        scores = (_verdicts(columns, emotion) for emotion in EMOTIONS)
    else:
        raise MienError(
            f"{columns.table.source.place(columns.table.header_line)}: there are no emotion "
            "scores, in columns such as joy or Happy; leave out the option scores"
        )
    return replace(stills, emotions=Matrix.of_columns(len(columns), scores))


def _is_in_percent(columns: Columns, name: str) -> bool:
    return bool((columns.numbers(name) > OVERSHOOT).any())


def _scores(columns: Columns, name: str | None, full: float) -> Array:
    values = np.nan_to_num(columns.numbers(name)) if name else np.zeros(len(columns))
    if name and _EVIDENCE.search(name):
        return (values / FULL_EVIDENCE).clip(0, 1)
    if (wrong := (values > full * OVERSHOOT) | (values < full * (1 - OVERSHOOT))).any():
        raise MienError(
            f"{columns.place(wrong)}: {name} is {values[wrong][0]:g}, far off the 0-{full} scale"
        )
    return (values / full).clip(0, 1)


def _verdicts(columns: Columns, emotion: str) -> Array:
    return np.fromiter((find_emotion(cell) == emotion for cell in columns.cells(_VERDICT)), float)
