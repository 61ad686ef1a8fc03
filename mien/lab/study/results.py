"""A database's answers, and the table of them."""

import csv
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from mien.base.file_use import note_read
from mien.face.units import UNITS
from mien.formats.frames import as_text
from mien.formats.ratings import SCALE_COLUMNS
from mien.lab.study.database import Database, Trial
from mien.lab.study.design import FACTORS, Design


@dataclass(frozen=True)
class Results:
    design: Design
    answers: list[Trial]
    consents: dict[int, str]
    finished: set[int]
    finished_only: bool


def read_results(path: Path, *, finished_only: bool = False) -> Results:
    note_read(path)
    with closing(Database.open(path)) as database:
        answers = [trial for trial in database.trials() if trial.ratings]
        consents = database.consents()
    counts = Counter(trial.participant for trial in answers)
    finished = {number for number, count in counts.items() if count == database.design.trials}
    if finished_only:
        answers = [trial for trial in answers if trial.participant in finished]
    return Results(database.design, answers, consents, finished, finished_only)


def write_table(file: TextIO, results: Results) -> None:
    """A row for each answered trial."""
    design = results.design
    used = {unit for item in design.items for unit in item.au}
    units = [unit for unit in UNITS if unit in used]
    # The prefix keeps a label from being taken for another column, or for a formula.
    scales = [f"rating_{name}" if name in design.labels else name for name in design.scales]
    writer = csv.writer(file)
    writer.writerow(
        [
            *("participant", "finished", "trial", "stimulus", "target", *FACTORS),
            *(*scales, *SCALE_COLUMNS, "replays", "seconds", "consented", "answered", *units),
        ]
    )
    for trial in results.answers:
        item = design.items[trial.item]
        cells = [
            *(trial.participant, int(trial.participant in results.finished), trial.position),
            *(item.stimulus, item.target, *(item.condition[factor] for factor in FACTORS)),
            *((trial.ratings or {})[name] for name in design.scales),
            *(1, design.points, trial.replays, trial.seconds),
            *(results.consents[trial.participant], trial.answered),
            *(item.au.get(unit, 0) for unit in units),
        ]
        writer.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in cells])
