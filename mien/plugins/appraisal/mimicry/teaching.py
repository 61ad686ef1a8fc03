"""Learns a face from labelled examples, and finds how well it will read others."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

import mien
from mien.face.steady import STEMS, RunningMean, places, to_stems
from mien.face.units import Array
from mien.formats.taught import LABELS, STEADY_IN, Taught, label_of
from mien.plugins.appraisal.mimicry.concern import with_concern

Numbers = NDArray[np.intp]

FOLDS = 10

# All ours.
_SHRINKAGE = 0.4  # toward a round covariance, as a few seconds cannot show the true one
_LEAST_SPREAD = 0.05  # of a root; a face that was held still will not be repeated so exactly
_FURTHEST = 25.0  # the usual squared distance between labels, past which readings would jump
# Anger's or disgust's lead in log odds, for labels that lie _FURTHEST apart and for ones that
# coincide. Many people's faces overlap, and one person's sadness is then another's disgust.
_CLEAR_LEADS = (0.15, 4.0)
_OFTEN = 0.25  # of a label's faces, taken for one other label
_TOO_NEAR = 1.0  # a squared distance at which 3 in 10 are mistaken
_BLINK = "AU45"
_NEUTRAL = len(LABELS) - 1


@dataclass(frozen=True)
class Examples:
    units: tuple[str, ...]
    """Those that the detector reports, without sides."""
    faces: Array
    """With a column for each of STEMS."""
    labels: Numbers
    """Places in LABELS."""
    folds: Numbers
    """Faces with the same number are held out together."""
    tested_on: str
    """What the held-out faces are, for the report."""


@dataclass(frozen=True)
class Take:
    """A recording of one label."""

    label: str
    units: tuple[str, ...]
    faces: Array

    @classmethod
    def of(cls, label: str, samples: Iterable[mien.events.Aus]) -> "Take":
        """Steadied as the appraisal will steady them."""
        mean, faces, reported = RunningMean(STEADY_IN), [], set[str]()
        before: float | None = None
        for sample in samples:
            if not sample.lost:
                names, matrix = to_stems(tuple(sample.au))
                dt = None if before is None else sample.t - before
                faces.append(mean.step(dt, np.dot(list(sample.au.values()), matrix)))
                reported.update(names)
            before = None if sample.lost else sample.t
        return cls(label, tuple(sorted(reported)), np.reshape(faces, (-1, len(STEMS))))


def of_takes(takes: Sequence[Take]) -> Examples:
    labels = [take.label for take in takes]
    if all(labels.count(label) > 1 for label in labels):
        tested_on = "recordings that it has not learnt from"
        folds = [
            np.full(len(take.faces), labels[:place].count(take.label) % FOLDS)
            for place, take in enumerate(takes)
        ]
    else:
        tested_on = "the other half of each recording, which flatters it"
        folds = [2 * np.arange(len(take.faces)) // len(take.faces) for take in takes]
    return Examples(
        tuple(sorted({unit for take in takes for unit in take.units})),
        np.vstack([take.faces for take in takes]),
        np.repeat([LABELS.index(label) for label in labels], [len(take.faces) for take in takes]),
        np.concatenate(folds),
        tested_on,
    )


def read(taught: Taught, faces: Array) -> Array:
    """Six intensities for each face, which has a column for each of STEMS."""
    emotions, odds = taught.read(faces[:, places(taught.units)].clip(0))
    overlap = 1 - taught.usual_distance / _FURTHEST
    return with_concern(emotions, odds, float(np.interp(overlap, (0, 1), _CLEAR_LEADS)))


def learn(examples: Examples) -> Taught:
    if (examples.labels == _NEUTRAL).all():
        raise mien.MienError("there is only neutral to learn; give at least one emotion too")
    units = tuple(unit for unit in examples.units if unit != _BLINK)
    if not units or not np.ptp(examples.faces[:, places(units)], axis=0).any():
        raise mien.MienError("all the faces are the same, so there is nothing to learn")
    return _fit(units, examples.faces, examples.labels)


def _fit(units: tuple[str, ...], faces: Array, labels: Numbers) -> Taught:
    roots = np.sqrt(faces[:, places(units)].clip(0))
    taught = np.union1d(labels, [_NEUTRAL])
    groups = [roots[labels == label] for label in np.unique(labels)]
    centres = np.zeros((len(taught), len(units)))  # a blank face stands in for an untaught neutral
    centres[: len(groups)] = [group.mean(axis=0) for group in groups]
    # Each label counts alike, however long its recording is.
    covariance = np.mean([np.atleast_2d(np.cov(group.T, bias=True)) for group in groups], axis=0)
    round_part = max(_SHRINKAGE * covariance.diagonal().mean(), _LEAST_SPREAD**2)
    covariance = (1 - _SHRINKAGE) * covariance + round_part * np.eye(len(units))
    weights = np.linalg.solve(covariance, centres.T).T.astype(float)
    names = tuple(LABELS[label] for label in taught)
    usual = Taught(units, names, centres, weights).usual_distance
    return Taught(units, names, centres, weights / max(usual / _FURTHEST, 1))


def report(examples: Examples, taught: Taught) -> list[str]:
    """How well it is expected to do, and what it cannot tell apart."""
    counts = _cross_validated(examples, taught.units)
    given = np.unique(examples.labels)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    if counts[given].any(axis=1).all():
        lines = [
            f"Expected balanced accuracy: {shares.diagonal()[given].mean():.2f} "
            f"(chance is {1 / len(taught.labels):.2f}), cross-validated on {examples.tested_on}.",
            *(f"  {LABELS[label]:<9}{shares[label, label]:.2f}" for label in given),
        ]
    else:
        lines = ["There are too few faces to test it on; give two or more of each label."]
    alike = []
    for (row, first), (column, second) in combinations(enumerate(taught.labels), 2):
        a, b = LABELS.index(first), LABELS.index(second)
        if max(shares[a, b], shares[b, a]) >= _OFTEN or taught.distances[row, column] < _TOO_NEAR:
            alike.append(f"{first} and {second}")
    lines.append(f"It cannot tell apart: {'; '.join(alike)}." if alike else "No two look alike.")
    if untaught := [label for label in mien.EMOTIONS if label not in taught.labels]:
        lines.append(f"Not taught, and so not read: {', '.join(untaught)}.")
    if _NEUTRAL not in given:
        lines.append("A blank face stands in for neutral; teach it too, as few faces are blank.")
    return lines


def _cross_validated(examples: Examples, units: tuple[str, ...]) -> Array:
    """Counts, by true label and by the label read."""
    faces, labels = examples.faces, examples.labels
    counts = np.zeros((len(LABELS), len(LABELS)))
    for fold in np.unique(examples.folds):
        held = examples.folds == fold
        tested = held & np.isin(labels, labels[~held])
        if (labels[~held] != _NEUTRAL).any():
            found = label_of(read(_fit(units, faces[~held], labels[~held]), faces[tested]))
            np.add.at(counts, (labels[tested], found), 1)
    return counts
