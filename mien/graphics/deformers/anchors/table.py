"""The anchors of `anchors.toml`, for both sides of the face and in metres."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mien.face.units import Array

_FREE = (1000, 2000)


@dataclass(frozen=True)
class Anchor:
    name: str
    """The paper's name. `Nostrils` has an anchor on each side."""
    tissue: str
    place: Array
    centre: Array
    radius: Array
    limits: Array
    """By direction (negative, positive) and axis: where the limit begins, and where it ends."""


def read_anchors() -> list[Anchor]:
    table = tomllib.loads(Path(__file__).with_name("anchors.toml").read_text("utf-8"))
    return [
        _anchor(name if name in ("Jaw", "Nostrils") else name + side, entry, sign)
        for name, entry in table.items()
        for side, sign in (("Left", 1), ("Right", -1))
        if sign == 1 or name != "Jaw"
    ]


def _anchor(name: str, entry: dict[str, Any], sign: int) -> Anchor:
    rightward, leftward = ("inward", "outward")[::sign]
    directions = ((rightward, "down", "back"), (leftward, "up", "forward"))
    limits = [[entry.get("limits", {}).get(way, _FREE) for way in ways] for ways in directions]
    to_metres = np.array([sign, 1, 1]) / 1000
    return Anchor(
        name,
        entry["tissue"],
        entry["place"] * to_metres,
        entry.get("centre", entry["place"]) * to_metres,
        np.divide(entry.get("radius", [np.inf] * 3), 1000),
        np.divide(limits, 1000),
    )
