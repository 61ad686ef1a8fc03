"""What is measured on the mappings' action units. The measures are ours."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from mien.base.errors import MienError
from mien.core.messages.affect import Affect
from mien.core.stages.kinds import Mapping
from mien.face.conflicts import CONFLICTS
from mien.face.units import INDEX, UNITS, Array, stem
from mien.formats.unit_rules import read_rules
from mien.lab.compare.stimuli import FPS, Stimulus, arya_blends, arya_stories
from mien.plugins.mapping.units import Units

ACTIVE = 0.2  # two opposed units conflict when both are above this

STEMS = tuple(dict.fromkeys(map(stem, UNITS)))
_SIDES = np.array([[stem(unit) == name for name in STEMS] for unit in UNITS], float)
_MEAN_OF_SIDES = _SIDES / _SIDES.sum(axis=0)


@dataclass(frozen=True)
class Result:
    """One mapping's faces."""

    name: str
    summary: str
    course: Array
    """A row of units for each frame."""
    compared: Array
    """The rows that count: the blends, or all of a story."""
    arya: Array
    """A row for each of Arya's stories."""


def express(name: str, mapping: Mapping, stimulus: Stimulus) -> Result:
    def faces(affects: list[Affect]) -> Array:
        au = np.concatenate([mapping.express(affect).au for affect in affects])
        if au.shape != (sum(map(len, affects)), len(UNITS)) or not np.isfinite(au).all():
            raise MienError(f"it must give a row of {len(UNITS)} finite numbers for each state")
        return au.clip(0, 1)

    course = faces(stimulus.course)
    compared = course[[row for row, _ in stimulus.moments]] if stimulus.is_blends else course
    summary = (mapping.__doc__ or "").strip().partition("\n")[0]
    return Result(name, summary, course, compared, faces([affect for _, affect in arya_blends()]))


def without_sides(au: Array) -> Array:
    return np.asarray(au @ _MEAN_OF_SIDES)


@dataclass(frozen=True)
class Difference:
    first: str
    second: str
    distance: float
    """Between the two faces, on average: the Euclidean distance of their units."""
    units: list[tuple[str, float]]
    """Where they differ most: the mean absolute difference."""


def differences(results: list[Result]) -> list[Difference]:
    found = []
    for first, second in combinations(results, 2):
        apart = without_sides(abs(first.compared - second.compared))
        by_unit = apart.mean(axis=0)
        most = [
            (STEMS[i], float(by_unit[i]))
            for i in np.argsort(-by_unit, kind="stable")[:4]
            if by_unit[i] > 0.005
        ]
        distance = float(np.linalg.norm(apart, axis=1).mean())
        found.append(Difference(first.name, second.name, distance, most))
    return found


@dataclass(frozen=True)
class Smoothness:
    largest_step: float
    """Of one unit, from one frame to the next."""
    unit: str
    t: float
    roughness: float
    """The mean length of the second difference, per second squared."""


def smoothness(result: Result) -> Smoothness:
    course = np.pad(result.course, ((0, max(3 - len(result.course), 0)), (0, 0)), "edge")
    steps = abs(np.diff(course, axis=0))
    row, column = np.unravel_index(steps.argmax(), steps.shape)
    bends = np.linalg.norm(without_sides(np.diff(course, 2, axis=0)), axis=1)
    t = float(row + 1) / FPS
    return Smoothness(float(steps.max()), stem(UNITS[column]), t, float(bends.mean() * FPS**2))


@dataclass(frozen=True)
class Conflicts:
    share: float
    """Of the faces that have any."""
    pairs: list[tuple[str, float]]
    """The commonest, each with its share."""


def conflicts(result: Result) -> Conflicts:
    active = result.compared > ACTIVE
    by_pair: dict[str, np.ndarray] = {}
    for first, second in CONFLICTS:
        name = f"{stem(first)} with {stem(second)}"
        both = active[:, INDEX[first]] & active[:, INDEX[second]]
        by_pair[name] = by_pair.get(name, both) | both
    shares = [(name, float(found.mean())) for name, found in by_pair.items() if found.any()]
    anywhere = np.array(list(by_pair.values())).any(axis=0)
    return Conflicts(float(np.mean(anywhere)), sorted(shares, key=lambda pair: -pair[1])[:3])


def participants() -> tuple[Array, np.ndarray]:
    """The mean faces that Arya's participants made, and which units their actions can reach."""
    rules = read_rules(Units().options.rules)
    means = [
        [story["actions"][name] for name in rules.actions] for story in arya_stories().values()
    ]
    reached = without_sides(abs(rules.positive) + abs(rules.negative)).any(axis=0)
    return rules.units(np.array(means)), np.asarray(reached)


def distances_to_participants(results: list[Result]) -> list[list[float]]:
    """For each mapping and story, over the units that the participants could move."""
    theirs, reached = participants()
    return [
        np.linalg.norm(without_sides(abs(result.arya - theirs))[:, reached], axis=1).tolist()
        for result in results
    ]
