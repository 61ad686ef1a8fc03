"""Builds a repertoire from rated faces, as Boukricha et al. (2009, section 3.2.2) built theirs."""

import logging
from dataclasses import dataclass

import numpy as np

from mien.base.errors import MienError
from mien.face.repertoire import AXIS, PLANES, Repertoire, ridge, unsquash
from mien.face.units import Array
from mien.formats.ratings import Ratings

log = logging.getLogger(__name__)

FEWEST_FACES = 20
FOLDS = 10

_PENALTIES = np.logspace(-3, 3, 25)


@dataclass(frozen=True)
class Accuracy:
    """How well one dimension is read from faces that the fit has not seen."""

    r: float
    mean_error: float


def fit_repertoire(ratings: Ratings, span: float) -> Repertoire:
    different = len(np.unique(ratings.faces, axis=0))
    if different < FEWEST_FACES:
        raise MienError(
            f"a fit needs {FEWEST_FACES} different faces or more; there are {different}"
        )
    if not np.ptp(ratings.pad[:, :2], axis=0).all():
        raise MienError("pleasure and arousal must both vary from face to face")
    planes = []
    for plane, sign in zip(PLANES, (-1, 1), strict=True):
        rows = np.ones(len(ratings.pad), bool)
        if ratings.pad.shape[1] == 3:
            on_its_side = sign * ratings.pad[:, 2] > 0
            if on_its_side.sum() >= FEWEST_FACES:
                rows = on_its_side
            else:
                log.warning("too few faces were rated %s, so that plane is fitted to all", plane)
        surfaces = loess(ratings.pad[rows, :2], ratings.faces[rows], span)
        # Random faces average to something; the origin must be the neutral face.
        middle = len(AXIS) // 2
        planes.append((surfaces - surfaces[middle, middle]).clip(0, 1))
    weights, offset = inverse(ratings.faces, ratings.pad)
    unrated = 3 - ratings.pad.shape[1]
    weights, offset = np.pad(weights, ((0, 0), (0, unrated))), np.pad(offset, (0, unrated))
    return Repertoire(ratings.units, np.array(planes), weights, offset)


def loess(points: Array, faces: Array, span: float) -> Array:
    """Cleveland's local linear regression with tricube weights, at every point of the grid."""
    neighbours = min(max(round(span * len(points)), 6), len(points)) - 1
    # Beyond the ratings a plane would run off, so the surfaces are held at their edge.
    pleasures, arousals = (AXIS.clip(column.min(), column.max()) for column in points.T)
    surfaces = np.empty((len(AXIS), len(AXIS), faces.shape[1]))
    for index, pleasure in enumerate(pleasures):
        offsets = points - np.column_stack([np.full(len(AXIS), pleasure), arousals])[:, None]
        distance = np.linalg.norm(offsets, axis=2)
        reach = np.partition(distance, neighbours, axis=1)[:, neighbours, None] * 1.001 + 1e-9
        weights = (1 - np.minimum(distance / reach, 1) ** 3) ** 3
        design = np.concatenate([np.ones_like(distance)[..., None], offsets], axis=2)
        weighted = (design * weights[..., None]).swapaxes(1, 2)
        # Ratings on a Likert scale coincide; a little stiffness keeps the slopes defined there.
        stiffness = 1e-4 * weights.sum(axis=1)[:, None, None] * np.diag([0, 1, 1])
        surfaces[index] = np.linalg.solve(weighted @ design + stiffness, weighted @ faces)[:, 0]
    return surfaces


def inverse(faces: Array, pad: Array) -> tuple[Array, Array]:
    """Ridge regression, each dimension's penalty chosen by generalised cross-validation."""
    mean_face = faces.mean(axis=0)
    centred, target = faces - mean_face, unsquash(pad)
    mean_target = target.mean(axis=0)
    strengths = np.linalg.svd(centred, compute_uv=False) ** 2
    fits = np.array([ridge(centred, target - mean_target, penalty) for penalty in _PENALTIES])
    errors = ((centred @ fits + mean_target - target) ** 2).mean(axis=1)
    freedom = 1 + (strengths / (strengths + _PENALTIES[:, None])).sum(axis=1)
    best = (errors / np.maximum(1 - freedom[:, None] / len(faces), 1e-6) ** 2).argmin(axis=0)
    weights = np.column_stack([fits[choice, :, dimension] for dimension, choice in enumerate(best)])
    return weights, mean_target - mean_face @ weights


def cross_validate(ratings: Ratings) -> list[Accuracy]:
    """All ratings of one face stay in one fold, or the fit would be tested on faces that it saw."""
    _, face = np.unique(ratings.faces, axis=0, return_inverse=True)
    fold = np.random.default_rng(0).permutation(face.max() + 1)[face.ravel()] % FOLDS
    read = np.empty(ratings.pad.shape)
    for held_out in (fold == number for number in range(FOLDS)):
        weights, offset = inverse(ratings.faces[~held_out], ratings.pad[~held_out])
        read[held_out] = np.tanh(ratings.faces[held_out] @ weights + offset)
    with np.errstate(invalid="ignore", divide="ignore"):  # a dimension that never varies has no r
        return [
            Accuracy(float(np.corrcoef(ours, theirs)[0, 1]), float(abs(ours - theirs).mean()))
            for ours, theirs in zip(read.T, ratings.pad.T, strict=True)
        ]
