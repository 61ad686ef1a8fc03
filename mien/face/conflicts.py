"""Action units that pull against each other: Bui (2004), Table 4.1."""

from itertools import product

from mien.face.units import find

_UNITS_OF_MUSCLE = {
    1: ["AU12"],
    2: ["AU11"],
    3: ["AU15"],
    4: ["AU20"],
    5: ["AU16"],
    6: ["AU17"],
    7: ["AU22", "AU18"],
    8: ["AU24"],
    9: ["AU01"],
    11: ["AU09"],
    12: ["AU10"],
    16: ["AU05"],
    17: ["AU07", "AU43", "AU45"],
}
_OPPONENTS = {
    1: [3, 4, 6, 7],
    2: [3, 4, 6, 7],
    3: [7],
    4: [7],
    5: [6, 8],
    7: [8],
    8: [11, 12],
    9: [11],
    11: [16],
    16: [17],
}

CONFLICTS: list[tuple[str, str]] = [
    (first, second)
    for muscle, opponents in _OPPONENTS.items()
    for opponent in opponents
    for names in product(_UNITS_OF_MUSCLE[muscle], _UNITS_OF_MUSCLE[opponent])
    for first, second in product(*map(find, names))
    if {first[-1], second[-1]} != {"L", "R"}
]
"""Pairs of sided units. The two sides of the face do not conflict with each other."""
