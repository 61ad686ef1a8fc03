"""The fuzzy rule-based system of Bui (2004), chapter 6."""

from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import mien
from mien.face.units import Array, clip
from mien.plugins.mapping.fuzzy.engines import Compiled, Reference, memberships
from mien.plugins.mapping.fuzzy.rules import CONTRACTIONS, INTENSITIES, MUSCLES, NOBODY, read_rules

SINGLE_MODE_GAP = 0.5  # the thesis': a leading emotion this far ahead is shown alone
FAINTEST_SECOND = 0.05  # ours: else a trace of a second emotion would take half of a mild face


class Fuzzy(mien.Mapping):
    """Fuzzy rules from one or two emotions to 19 muscles (Bui 2004)."""

    name = "fuzzy"

    class Options(mien.Options):
        engine: Literal["compiled", "scikit-fuzzy"] = Field(
            "compiled", description="`compiled`, or the far slower reference `scikit-fuzzy`."
        )
        rules: Path = Field(Path(__file__).with_name("rules.toml"), description="The rule file.")

    options: Options

    def open(self) -> None:
        self._rules = read_rules(self.options.rules)
        self._infer = (Compiled if self.options.engine == "compiled" else Reference)(self._rules)

    def express(self, affect: mien.Affect) -> mien.Expression:
        muscles = self._infer(*self._select_mode(affect.emotions))
        native = dict(zip(MUSCLES, muscles.T, strict=True))
        return mien.Expression(clip(muscles.dot(self._rules.units)), native)

    def _select_mode(self, emotions: Array) -> tuple[NDArray[np.intp], Array]:
        """For each state and muscle: the emotion that moves the muscle, and its intensity."""
        rows = np.arange(len(emotions))
        ranked = (-emotions).argsort(axis=1, kind="stable")  # ties go by the order of EMOTIONS
        first, second = ranked[:, 0], ranked[:, 1]
        strongest, next_strongest = emotions[rows, first], emotions[rows, second]
        is_blend = next_strongest >= np.maximum(
            strongest - (SINGLE_MODE_GAP + 1e-9), FAINTEST_SECOND
        )
        owners = self._rules.owners[first, np.where(is_blend, second, NOBODY)]
        return owners, np.where(
            owners == first[:, None], strongest[:, None], next_strongest[:, None]
        )

    def explain(self, affect: mien.Affect) -> dict[str, float]:
        owners, intensity = (array[0] for array in self._select_mode(affect.emotions[:1]))
        shown = [emotion for emotion in np.unique(owners) if emotion != NOBODY]
        mode = "blend" if len(shown) > 1 else "single"
        fired = {}
        for emotion in shown:
            muscles = np.flatnonzero(owners == emotion)
            lowers, degrees = memberships(intensity[muscles])
            lower, degree = int(lowers[0]), float(degrees[0])
            for step, strength in ((lower, 1 - degree), (lower + 1, degree)):
                condition = f"{mien.EMOTIONS[emotion]} is {INTENSITIES[step]}"
                then = _conclusion(muscles, self._rules.ladders[emotion, muscles, step])
                fired[f"{mode}: if {condition} then {then}"] = strength
        return fired


def _conclusion(muscles: NDArray[np.intp], sets: NDArray[np.intp]) -> str:
    return ", ".join(
        " ".join([*(MUSCLES[muscle] for muscle in muscles[sets == number]), CONTRACTIONS[number]])
        for number in np.unique(sets)[::-1]
    )
