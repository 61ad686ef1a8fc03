"""How much of the `vectors` mapping's displacements is left after the combination.

A frame says which action units the emotion channel was allowed, but not which it asked for.
Those follow from the displacements, by way of the mapping's two tables.
"""

import tomllib
from importlib.resources import files
from typing import Any

import numpy as np

from mien.face import units
from mien.face.units import Array

_WHOLE_FACE = 2e-5  # an anchor that none of the emotion's units moves yields as the whole face does


class Yielding:
    def __init__(self, names: list[str], influence: Array) -> None:
        """`influence` is how far each unit moves each anchor, in metres: (anchor, unit)."""
        features, faces = _table("features.toml"), _table("units.toml")
        vectors = np.array([[moved[name] for name in names] for moved in features.values()])
        self._faces = np.array([units.to_array(units.sided(faces[name])) for name in features])
        self._jaw = names.index("Jaw")
        self._jaws = vectors[:, self._jaw]
        self._vectors = np.delete(vectors, self._jaw, axis=1).reshape(len(vectors), -1)
        self._inverse = np.linalg.pinv(self._vectors)
        self._influence = influence + _WHOLE_FACE

    def shares(self, native: Array, allowed: Array) -> tuple[Array, Array]:
        """The factor on each anchor's vector, and the part of the allowed units that it stands for.

        The factors are 1 when nothing has interfered. Other units are the channel's `movement`s.
        """
        moved = np.delete(native, self._jaw, axis=0).ravel()
        intensities = (moved @ self._inverse).clip(0)
        asked = intensities @ self._faces
        # The mood moves everything but the jaw.
        opened = np.linalg.norm(intensities @ self._jaws) + 1e-12
        asked[units.INDEX["AU26"]] *= np.linalg.norm(native[self._jaw]) / opened
        asked = np.where(asked > 1e-5, units.clip(asked), 0)
        if abs(intensities @ self._vectors - moved).max() > 1e-7:
            # For a user's own vectors `asked` is a guess, so only a clear loss counts.
            return np.minimum(2 * self._ratio(allowed, asked), 1), allowed
        # A channel's gain raises all units alike, where a movement raises a few.
        raised = np.sort(allowed[asked > 0] / asked[asked > 0])
        gain = max(raised[(len(raised) - 1) // 2], 1) if len(raised) else 1
        covered = np.minimum(allowed, gain * asked)
        return self._ratio(covered, asked), covered

    def _ratio(self, shown: Array, asked: Array) -> Array:
        return np.asarray((self._influence @ shown + 1e-12) / (self._influence @ asked + 1e-12))


def _table(name: str) -> dict[str, Any]:
    return tomllib.loads(files("mien").joinpath("plugins/mapping/vectors", name).read_text("utf-8"))
