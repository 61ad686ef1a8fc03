"""The genetic algorithm of section 3.6, against the sampling error of section 3.5.

The thesis': binary chromosomes, a cube around each landmark, multi-point crossover, the mutation
rate, and squared cylindrical distances with a penalty for misses. Ours: the sizes, Gray's code,
tournaments, a cost for drifting, and reading the rate as a chromosome's chance to mutate.
"""

from collections.abc import Callable

import numpy as np

from mien.face.units import Array
from mien.lab.headfit.depth import Cylinder
from mien.lab.headfit.mesh import Mask
from mien.lab.headfit.template import template
from mien.lab.headfit.warp import Warp

# The thesis' values.
_BITS = 6  # for each coordinate; it found 5 to 10 best
_MUTATION = (0.3, 0.5)
# Ours; it gives none.
GENERATIONS = 300
_POPULATION, _ELITE, _CUTS, _FLIPS = 60, 2, 6, 4
_PLANES, _HEIGHTS = 36, 36
_HALF_CUBE = 0.007
_PENALTY = 0.008  # the miss of a sample that has no projection
_DRIFT = 0.03  # a landmark's squared move counts this much, or it would slide for any small gain


def search(
    ours: Array,
    start: Array,
    free: Mask,
    target: Cylinder,
    seed: int,
    progress: Callable[[float], None],
) -> Array:
    """The landmarks on the target, with the free ones moved to where the warp fits best."""
    samples = _samples()
    influence = Warp(ours).influence(samples)
    unmoved = (samples + influence @ (start - ours)).astype("f4")
    influence = influence[:, free].astype("f4")

    def moves(chromosomes: Mask) -> Array:
        # In Gray's code, so that one flip can always make a small step.
        bits = np.logical_xor.accumulate(chromosomes.reshape(len(chromosomes), -1, 3, _BITS), 3)
        offsets = (bits @ 0.5 ** np.arange(_BITS) - 1) * _HALF_CUBE
        # As the thesis advises, a solution is projected only to be judged.
        return np.asarray(target.project(start[free] + offsets) - start[free])

    def errors(chromosomes: Mask) -> Array:
        moved = moves(chromosomes)
        gaps = target.gaps(unmoved + influence @ moved.astype("f4"))
        drift = (moved**2).sum(axis=2).mean(axis=1)
        return np.asarray((np.fmin(abs(gaps), _PENALTY) ** 2).mean(axis=1) + _DRIFT * drift)

    random = np.random.default_rng(seed)
    population = random.random((_POPULATION, free.sum() * 3 * _BITS)) < 0.5
    population[0] = np.arange(population.shape[1]) % _BITS < 2  # the start itself
    mutation, best = _MUTATION[0], np.inf
    for generation in range(GENERATIONS):
        scores = errors(population)
        population = population[np.argsort(scores)]
        mutation = np.clip(mutation + (-0.02 if scores.min() < best else 0.02), *_MUTATION)
        best = scores.min()
        population[_ELITE:] = _children(population, mutation, random)[_ELITE:]
        progress((generation + 1) / GENERATIONS)
    result = start.copy()
    result[free] += moves(population[:1])[0]
    return result


def _children(ranked: Mask, mutation: float, random: np.random.Generator) -> Mask:
    count, length = ranked.shape
    mothers, fathers = ranked[random.integers(count, size=(2, count, 2)).min(axis=2)]
    cuts = random.integers(length, size=(count, _CUTS, 1))
    children = np.where((np.arange(length) >= cuts).sum(axis=1) % 2, fathers, mothers)
    mutates = random.random((count, 1)) < mutation
    return np.asarray(children ^ (mutates & (random.random((count, length)) < _FLIPS / length)))


def _samples() -> Array:
    """Where planes through the template's axis meet its face, at even heights."""
    ours = template()
    angle, y = np.meshgrid(np.linspace(-1.2, 1.2, _PLANES), np.linspace(-0.108, 0.06, _HEIGHTS))
    rays = np.column_stack([np.sin(angle.ravel()), y.ravel(), np.cos(angle.ravel())])
    face, _ = ours.skin.only(ours.outside & (ours.skin.points[:, 2] > -0.045))
    cylinder, starts = Cylinder(face), rays * (0.01, 1, 0.01) + Cylinder.AXIS
    return np.asarray(cylinder.project(starts, reach=1)[np.isfinite(cylinder.gaps(starts))])
