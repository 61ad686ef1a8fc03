"""A model's table of one face for each emotion."""

import tomllib
from pathlib import Path

import numpy as np

from mien.core.emotions import EMOTIONS
from mien.face import units
from mien.face.units import Array


def read_faces(path: Path) -> Array:
    """A row of action units for each of the six emotions."""
    table = tomllib.loads(path.read_text("utf-8"))
    return np.array([units.to_array(units.sided(table[name])) for name in EMOTIONS])
