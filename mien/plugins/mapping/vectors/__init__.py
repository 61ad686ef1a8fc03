"""The additive feature vectors of Broekens, Qu and Brinkman (2012)."""

from pathlib import Path

import numpy as np
from pydantic import Field

import mien
from mien.face.named_columns import NamedColumns
from mien.face.units import INDEX, UNITS, Array, Levels, clip
from mien.formats.model_table import read_faces, read_model, with_keys

HERE = Path(__file__).parent


def read_features(path: Path = HERE / "features.toml") -> tuple[list[str], Array]:
    """The features' names, and their vectors by emotion, feature and axis."""
    vectors = dict[str, tuple[float, float, float]]
    table = dict(read_model(path, with_keys(mien.EMOTIONS, vectors)))
    names = list(dict.fromkeys(["Jaw", *(name for moved in table.values() for name in moved)]))
    return names, np.array([[moved.get(n, (0, 0, 0)) for n in names] for moved in table.values()])


class Vectors(mien.Mapping):
    """Adds up each emotion's displacements of 18 facial features (Broekens et al. 2012)."""

    name = "vectors"

    class Options(mien.Options):
        gain: float = Field(1, ge=0, description="Scales every displacement.")
        features: Path = Field(HERE / "features.toml", description="The vectors, for `native`.")
        faces: Path = Field(HERE / "units.toml", description="Each emotion's action units.")

    options: Options

    def open(self) -> None:
        self._features, vectors = read_features(self.options.features)
        faces = read_faces(self.options.faces)
        outputs = self.options.gain * np.hstack([faces, vectors.reshape(len(faces), -1)])
        # The mood is shown with the jaw closed, so the jaw follows what rises above it.
        is_jaw = np.zeros(outputs.shape[1], bool)
        is_jaw[[INDEX["AU26"], *(len(UNITS) + 3 * self._features.index("Jaw") + np.arange(3))]] = (
            True
        )
        self._jaw, self._rest = outputs * is_jaw, outputs * ~is_jaw

    def express(self, affect: mien.Affect) -> mien.Expression:
        above_mood = np.maximum(affect.emotions - affect.mood, 0) / (1 + 1e-15 - affect.mood)
        outputs = affect.emotions.dot(self._rest) + above_mood.dot(self._jaw)
        moved = outputs[:, len(UNITS) :].reshape(len(outputs), len(self._features), 3)
        return mien.Expression(clip(outputs[:, : len(UNITS)]), NamedColumns(self._features, moved))

    def explain(self, affect: mien.Affect) -> dict[str, float]:
        weights = (self.options.gain * affect.emotions[0]).tolist()
        return Levels.of([f"the vectors of {name}" for name in mien.EMOTIONS], weights)
