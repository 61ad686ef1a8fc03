"""Mamdani inference with min, max and centroid, in two forms that give the same numbers.

The thesis' figures of the sets are lost, so these are ours: for inputs and outputs alike, five
triangles of half-width 0.25 centred on 0 to 1. The output's universe runs from -0.25 to 1.25, so
that 0 gives 0 and 1 gives 1.

Both take, for each state and muscle, the emotion that moves the muscle and its intensity.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import mien
from mien.face.units import Array
from mien.plugins.mapping.fuzzy.rules import CONTRACTIONS, INTENSITIES, MUSCLES, NOBODY, Rules

HALF_WIDTH = 0.25
_MUSCLE_NUMBERS = np.arange(len(MUSCLES))


def memberships(intensity: Array) -> tuple[NDArray[np.intp], Array]:
    """The lower of the two sets that an intensity lies in, and its degree in the upper one."""
    steps = intensity / HALF_WIDTH
    lower = np.minimum(steps.astype(np.intp), len(INTENSITIES) - 2)
    return lower, steps - lower


class Compiled:
    """Only two neighbouring rules ever fire, so the centroid has a closed form."""

    def __init__(self, rules: Rules) -> None:
        self._centres = (rules.ladders * HALF_WIDTH).ravel()

    def __call__(self, owners: NDArray[np.intp], intensity: Array) -> Array:
        lower, upper_degree = memberships(intensity)
        rule = (owners * len(MUSCLES) + _MUSCLE_NUMBERS) * len(INTENSITIES) + lower
        first, second = self._centres.take(rule), self._centres.take(rule + 1)
        # In half-widths, a triangle cut off at height h has the area h(2 - h).
        first_area = 1 - upper_degree**2
        second_area = upper_degree * (2 - upper_degree)
        apart = second - first
        shared = upper_degree * (1 - upper_degree) * (abs(apart) == HALF_WIDTH)
        centroid: Array = first + apart * (second_area - shared / 2) / (
            first_area + second_area - shared
        )
        return centroid


class Reference:
    """scikit-fuzzy's control system: one for each emotion and the muscles that it is to move."""

    def __init__(self, rules: Rules) -> None:
        self._ladders = rules.ladders
        self._systems: dict[tuple[int, ...], Any] = {}

    def __call__(self, owners: NDArray[np.intp], intensity: Array) -> Array:
        contractions = np.zeros(intensity.shape)
        for row, row_owners in enumerate(owners):
            for emotion in set(row_owners.tolist()) - {NOBODY}:
                muscles = np.flatnonzero(row_owners == emotion).tolist()
                key = (emotion, *muscles)
                if key not in self._systems:
                    self._systems[key] = self._system(emotion, muscles)
                system = self._systems[key]
                system.input[mien.EMOTIONS[emotion]] = intensity[row, muscles[0]]
                system.compute()
                contractions[row, muscles] = [system.output[MUSCLES[m]] for m in muscles]
        return contractions.round(12).clip(0, 1)

    def _system(self, emotion: int, muscles: list[int]) -> Any:
        from skfuzzy import control, trimf

        def with_sets(variable: Any, labels: tuple[str, ...]) -> Any:
            for number, label in enumerate(labels):
                corners = (number + np.array([-1, 0, 1])) * HALF_WIDTH
                variable[label] = trimf(variable.universe, corners)
            return variable

        feeling = control.Antecedent(np.linspace(0, 1, 101), mien.EMOTIONS[emotion])
        with_sets(feeling, INTENSITIES)
        universe = np.linspace(-HALF_WIDTH, 1 + HALF_WIDTH, 151)
        outputs = {
            m: with_sets(control.Consequent(universe, MUSCLES[m]), CONTRACTIONS) for m in muscles
        }
        rules = [
            control.Rule(
                feeling[label],
                [outputs[m][CONTRACTIONS[self._ladders[emotion, m, step]]] for m in muscles],
            )
            for step, label in enumerate(INTENSITIES)
        ]
        return control.ControlSystemSimulation(control.ControlSystem(rules), cache=False)
