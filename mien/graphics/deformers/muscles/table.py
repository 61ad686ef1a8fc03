"""The muscles of `muscles.toml`, and how hard a frame contracts each."""

import tomllib
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mien.core.messages.frames import Frame
from mien.face import units
from mien.face.units import Array
from mien.graphics.deformers.yielding import remaining

SIDES = {"L": 1, "R": -1}
_SEALING_PRESS = 0.45  # this much of AU24 shuts the lips
_SQUINT = 0.2  # how far a mapping's m17 shuts the eye; all the way would leave anger blind
_TONGUE_GAP = 0.25  # of the jaw's range


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("muscles.toml").read_text("utf-8"))


def entry(muscle: str) -> dict[str, Any]:
    """A muscle's row in the table, for either side."""
    return dict(_table()["muscles"][muscle.rstrip("LR")])


@cache
def muscles() -> dict[str, int]:
    """All 35, as `m1L`, `m1R`, `m7`, each with the sign of its x."""
    return {
        name: SIDES.get(name[-1], 1) for muscle in _table()["muscles"] for name in _sided(muscle)
    }


def _sided(muscle: str, sides: str = "LR") -> list[str]:
    is_single = muscle == "seal" or _table()["muscles"].get(muscle, {}).get("single")
    return [muscle] if is_single else [muscle + side for side in sides]


@cache
def unit_muscles() -> dict[str, dict[str, float]]:
    """For each sided unit, its share in each muscle."""
    result: dict[str, dict[str, float]] = defaultdict(dict)
    for name, shares in _table()["units"].items():
        found = units.find(name)
        for unit in found:
            for muscle, share in shares.items():
                moved = _sided(muscle, unit[-1] if found[1:] else "LR")
                split = len(found) if moved == [muscle] else 1
                result[unit] |= dict.fromkeys(moved, share / split)
    return dict(result)


def contractions(face: Frame) -> units.Levels:
    """Each muscle's contraction, 0 to 1. `ajar` is the part of m17 that does not shut the eye."""
    au, levels = units.Levels(face.au), units.Levels()
    own, covered = _own_contractions(face)
    others = units.Levels({unit: max(level - covered[unit], 0) for unit, level in au.items()})
    for unit, level in others.items():
        for muscle, share in unit_muscles().get(unit, {}).items():
            levels[muscle] += share * level
    for side, other in ("LR", "RL"):
        # Section 2.4.3: shutting one eye alone squeezes it.
        wink = min(levels["m17" + side], 1) - levels["m17" + other]
        levels["m18" + side] = max(levels["m18" + side], 0.5 * wink)
        # A smile bares the teeth by itself, and detectors report that again as AU10 and AU25.
        levels["m12" + side] *= 1 - 0.6 * au["AU12" + side]
    if own:
        _add_own(levels, own)
    levels["m19"] = max(levels["m19"], _TONGUE_GAP * min(2 * au["AU19"], 1))
    levels["seal"] = _seal(levels, au, face.viseme.get("PP", 0.0))
    return units.Levels({name: min(level, 1.0) for name, level in levels.items() if level > 0})


def _seal(levels: units.Levels, au: units.Levels, bilabial: float) -> float:
    """The share of the gap between the lips that is closed."""
    # Pressed lips give way to an opening jaw, or an angry face could not speak.
    pressed = min((au["AU24L"] + au["AU24R"]) / 2 / _SEALING_PRESS, 1)
    parting = min(2 * au["AU25"] + 3 * levels["m19"], 1)
    # As ARKit's mouthClose does, AU08 undoes as much of the jaw's opening as its own level.
    undone = levels["seal"] / max(levels["m19"], 0.1)
    return max(pressed * (1 - parting), undone, bilabial / 0.8)


def _own_contractions(face: Frame) -> tuple[units.Levels, units.Levels]:
    """What is left of a mapping's muscles, as `fuzzy` gives them, and the units they stand for."""
    native = face.native or {}
    if not native.keys() >= _table()["muscles"].keys():
        return units.Levels(), units.Levels()
    shares, covered = remaining(face, _influence())
    levels = shares * [native[name.rstrip("LR")] for name in muscles()]
    return units.Levels.of(muscles(), levels.tolist()), covered


@cache
def _influence() -> Array:
    shares = unit_muscles()
    return np.array([[shares.get(u, {}).get(m, 0) for u in units.UNITS] for m in muscles()])


def _add_own(levels: units.Levels, own: units.Levels) -> None:
    shut = {side: min(levels["m17" + side], 1) for side in SIDES}
    for muscle, level in own.items():
        levels[muscle] += level
    for side in SIDES:
        palpebral, orbital = (min(own[muscle + side], 1) for muscle in ("m17", "m18"))
        shut[side] += (1 - shut[side]) * _SQUINT * palpebral
        levels["ajar" + side] = min(levels["m17" + side], 1) - shut[side]
        for unit, level in (("AU07", palpebral), ("AU06", orbital)):
            levels["tighten" + side] += _table()["units"][unit]["tighten"] * level
