"""What a study shows and asks, worked out in full. Its database keeps a copy."""

from typing import Any, Literal

from mien.base.validation import Checked
from mien.formats.blends import PAD_NAMES

FACTORS = ("mapping", "head", "strength", "distance", "angle")
NATURALNESS = "naturalness"

Condition = dict[str, str | float]
"""A level for each of FACTORS; mappings and heads go by name."""


class Item(Checked):
    """One stimulus under one condition."""

    stimulus: str
    target: str | None
    """The label that the stimulus is meant to show."""
    condition: Condition
    au: dict[str, float]
    """The face at its peak."""


class Design(Checked):
    title: str
    consent: str
    instructions: str
    thanks: str
    form: Literal["labels", "pad"]
    labels: list[str]
    points: int
    seed: int
    trials: int
    """For each participant."""
    animation: dict[str, bool | float]
    heads: dict[str, dict[str, Any]]
    items: list[Item]

    @property
    def scales(self) -> list[str]:
        return [*self.labels, NATURALNESS] if self.form == "labels" else list(PAD_NAMES)

    def levels(self, factor: str) -> list[str | float]:
        levels = dict.fromkeys(item.condition[factor] for item in self.items)
        return [level for level in levels if level != ""]  # a random face has no mapping

    @property
    def varied(self) -> list[str]:
        return [factor for factor in FACTORS if len(self.levels(factor)) > 1]

    def condition_names(self) -> list[str]:
        """For each item, in terms of the factors that vary."""
        varied = self.varied
        return [
            ", ".join(level_name(f, item.condition[f]) for f in varied if item.condition[f] != "")
            or "all"
            for item in self.items
        ]

    def differences(self, other: "Design") -> list[str]:
        """The keys that are not the same. Faces may differ by another machine's rounding."""

        def is_same(a: Item, b: Item) -> bool:
            apart = (abs(a.au.get(unit, 0) - b.au.get(unit, 0)) for unit in a.au | b.au)
            return {**dict(a), "au": 0} == {**dict(b), "au": 0} and max(apart, default=0) < 1e-3

        keys = [key for key, value in self if key != "items" and value != getattr(other, key)]
        if len(self.items) != len(other.items) or not all(map(is_same, self.items, other.items)):
            keys.append("the faces or conditions")
        return keys


def level_name(factor: str, level: str | float) -> str:
    return level if isinstance(level, str) else f"{factor} {level:g}"
