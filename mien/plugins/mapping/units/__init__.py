"""The expression units of Arya, DiPaola and Parush (2009).

Equation 1 gives Table 4's valence and agency within 0.5, but not its arousal (63.3, 66.5 and 54.8
against 55.0, 57.3 and 72.2); the inconsistency is the paper's. From Table 4's own dimensions, the
actions correlate 0.82 with the participants' means. No rule fires for arousal up to 25.

Ours: outputs add up, within ±100. A PAD point is read as 100 times itself, with dominance for
agency.
"""

from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

import mien
from mien.face.named_columns import NamedColumns
from mien.face.units import Array, clip
from mien.formats.unit_rules import CONDITIONS, DIMENSIONS, LABELS, read_rules

# Figure 4: where each label is wholly true. Between these points two labels share the truth.
_PEAKS = np.array([-100, -75, -45, -25, -20, 0, 20, 25, 45, 75, 100], float)
_LABEL_AT_PEAK = np.array([0, 1, 2, 3, 3, 4, 5, 5, 6, 7, 8], float)
_LABEL_NUMBERS = np.arange(len(LABELS), dtype=float)
# By label and condition: each label is itself, and counts toward being below every higher one.
_MEETS = np.hstack([np.eye(len(LABELS)), np.triu(np.ones((len(LABELS), len(LABELS) - 1)))])


def memberships(dimensions: Array) -> Array:
    """By state, dimension and label. A dimension's memberships add up to 1."""
    place = np.interp(dimensions, _PEAKS, _LABEL_AT_PEAK)
    truths: Array = np.maximum(1 - abs(place[..., None] - _LABEL_NUMBERS), 0)
    return truths


class Units(mien.Mapping):
    """Fuzzy rules from arousal, valence and agency to facial actions (Arya et al. 2009)."""

    name = "units"

    class Options(mien.Options):
        rules: Path = Field(Path(__file__).with_name("rules.toml"), description="The rule file.")

    options: Options

    def open(self) -> None:
        self._rules = rules = read_rules(self.options.rules)
        inputs = [
            [
                DIMENSIONS.index(name) * len(CONDITIONS) + CONDITIONS.index(label)
                for name, label in rule.when.items()
            ]
            for rule in rules.rules
        ]
        # A rule with fewer inputs than another repeats its first, which leaves its minimum alone.
        width = max(map(len, inputs), default=1)
        self._inputs = (
            np.array([row + row[:1] * (width - len(row)) for row in inputs], int)
            .reshape(-1, width)
            .T
        )
        nominal = [[rule.then.get(action, 0.0) for action in rules.actions] for rule in rules.rules]
        self._nominal = np.reshape(nominal, (-1, len(rules.actions)))

    def express(self, affect: mien.Affect) -> mien.Expression:
        actions = clip(self._strengths(affect).dot(self._nominal), -100.0, 100.0)  # equation 2
        native = NamedColumns(self._rules.actions, actions)
        return mien.Expression(self._rules.units(actions), native)

    def _strengths(self, affect: mien.Affect) -> Array:
        if affect.source == "pad":
            dimensions = 100 * affect.pad[:, [1, 0, 2]]
        else:
            dimensions = affect.emotions.dot(self._rules.emotions)  # equation 1
        truths = memberships(dimensions).reshape(-1, len(LABELS)).dot(_MEETS)
        truths = truths.reshape(len(affect), len(DIMENSIONS) * len(CONDITIONS))
        inputs: list[Any] = [truths.take(column, axis=1) for column in self._inputs]
        return np.asarray(reduce(np.minimum, inputs))

    def explain(self, affect: mien.Affect) -> dict[str, float]:
        fired = {}
        for rule, strength in zip(
            self._rules.rules, self._strengths(affect)[0].tolist(), strict=True
        ):
            when = " and ".join(f"{name} is {label}" for name, label in rule.when.items())
            when = when.replace("<", "below ")
            then = ", ".join(f"{action} {value:g}" for action, value in rule.then.items())
            fired[f"if {when} then {then}"] = strength
        return fired
