"""Mamdani inference with min, max and centroid, in two forms that give the same numbers.

The thesis' figures of the sets are lost, so these are ours: for inputs and outputs alike, five
triangles of half-width 0.25 centred on 0 to 1. The output's universe runs from -0.25 to 1.25, so
that 0 gives 0 and 1 gives 1.

Both take the two emotions to show and their intensities. The second may be NOBODY.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import mien
from mien.face.units import Array
from mien.plugins.mapping.fuzzy.rules import CONTRACTIONS, INTENSITIES, MUSCLES, NOBODY, Rules

HALF_WIDTH = 0.25
_LAST_STEP = len(INTENSITIES) - 2

Emotions = NDArray[np.intp]


def memberships(intensity: float) -> tuple[int, float]:
    """The lower of the two sets that an intensity lies in, and its degree in the upper one."""
    lower = min(int(intensity / HALF_WIDTH), _LAST_STEP)
    return lower, intensity / HALF_WIDTH - lower


def pulls(degree: Any) -> tuple[Any, Any]:
    """How far the centroid moves from the lower rule's set to the upper's: if they overlap, or not.

    In half-widths, a triangle cut off at height h has the area h(2 - h).
    """
    upper, overlap = degree * (2 - degree), degree * (1 - degree)
    both = 1 - degree * degree + upper
    return (upper - overlap / 2) / (both - overlap), upper / both


class Compiled:
    """Only two neighbouring rules of an emotion ever fire, so the centroid has a closed form."""

    def __init__(self, rules: Rules) -> None:
        centres = rules.ladders.swapaxes(1, 2) * HALF_WIDTH
        apart = np.diff(centres, axis=1)
        overlap = abs(apart) == HALF_WIDTH
        # By emotion and lower set: the contractions are these three rows times (1, *pulls).
        terms = np.stack([centres[:, :-1], apart * overlap, apart * ~overlap], axis=2)
        # The same by pair of emotions, with the muscles that the other one moves left out.
        numbers = np.arange(NOBODY + 1)
        pair = np.stack(np.broadcast_arrays(numbers[:NOBODY, None], numbers), axis=2)
        is_its = rules.owners[:, :, None] == pair[..., None]
        self._pair_terms = terms[pair] * is_its[:, :, :, None, None]

    def one(self, first: int, second: int, strongest: float, weaker: float) -> Array:
        """For a single state, at a quarter of the cost of a batch of one."""
        terms = self._pair_terms[first, second]
        contractions = np.zeros(len(MUSCLES))
        for place, intensity in enumerate(
            (strongest,) if second == NOBODY else (strongest, weaker)
        ):
            lower, degree = memberships(intensity)
            contractions += np.dot((1, *pulls(degree)), terms[place, lower])
        return contractions

    def many(self, first: Emotions, second: Emotions, strongest: Array, weaker: Array) -> Array:
        contractions = np.zeros((len(first), len(MUSCLES)))
        for place, intensity in enumerate((strongest, weaker)):
            lower = np.minimum((intensity / HALF_WIDTH).astype(np.intp), _LAST_STEP)
            factors = np.column_stack([np.ones(len(lower)), *pulls(intensity / HALF_WIDTH - lower)])
            terms = self._pair_terms[first, second, place, lower]
            contractions += np.einsum("nf,nfm->nm", factors, terms)
        return contractions


class Reference:
    """scikit-fuzzy's control system: one for each emotion and the muscles that it is to move."""

    def __init__(self, rules: Rules) -> None:
        self._ladders, self._owners = rules.ladders, rules.owners
        self._systems: dict[tuple[int, ...], Any] = {}

    def one(self, first: int, second: int, strongest: float, weaker: float) -> Array:
        contractions = np.zeros(len(MUSCLES))
        for emotion, intensity in ((first, strongest), (second, weaker)):
            muscles = np.flatnonzero(self._owners[first, second] == emotion).tolist()
            if muscles and emotion != NOBODY:
                key = (emotion, *muscles)
                if key not in self._systems:
                    self._systems[key] = self._system(emotion, muscles)
                system = self._systems[key]
                system.input[mien.EMOTIONS[emotion]] = intensity
                system.compute()
                contractions[muscles] = [system.output[MUSCLES[m]] for m in muscles]
        return contractions.round(12).clip(0, 1)

    def many(self, first: Emotions, second: Emotions, strongest: Array, weaker: Array) -> Array:
        rows = list(map(self.one, first, second, strongest, weaker))
        return np.reshape(rows, (len(first), len(MUSCLES)))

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
