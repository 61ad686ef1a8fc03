"""The additive feature vectors of Broekens, Qu and Brinkman (2012)."""

import tomllib
from pathlib import Path

import numpy as np
from pydantic import Field

import mien
from mien.face.units import INDEX, Array, clip
from mien.formats.emotion_table import read_faces

HERE = Path(__file__).parent


def read_features() -> tuple[list[str], Array]:
    """Table 1: the features' names, and their vectors by emotion, feature and axis."""
    table = tomllib.loads((HERE / "features.toml").read_text("utf-8"))
    names = list(table["joy"])
    return names, np.array([[table[emotion][name] for name in names] for emotion in mien.EMOTIONS])


class Vectors(mien.Mapping):
    """Adds up each emotion's displacements of 18 facial features (Broekens et al. 2012)."""

    name = "vectors"

    class Options(mien.Options):
        gain: float = Field(1, ge=0, description="Scales every displacement.")

    options: Options

    def open(self) -> None:
        self._features, vectors = read_features()
        self._vectors = self.options.gain * vectors.reshape(len(mien.EMOTIONS), -1)
        self._jaw_vectors = self.options.gain * vectors[:, self._features.index("Jaw")]
        self._faces = self.options.gain * read_faces(HERE / "units.toml")

    def express(self, affect: mien.Affect) -> mien.Expression:
        # The mood is shown with the jaw closed, so the jaw follows what rises above it.
        above_mood = np.maximum(affect.emotions - affect.mood, 0) / (1 + 1e-15 - affect.mood)
        moved = affect.emotions.dot(self._vectors).reshape(len(affect), len(self._features), 3)
        native = dict(zip(self._features, moved.swapaxes(0, 1), strict=True))
        native["Jaw"] = above_mood.dot(self._jaw_vectors)
        au = affect.emotions.dot(self._faces)
        au[:, INDEX["AU26"]] = above_mood.dot(self._faces[:, INDEX["AU26"]])
        return mien.Expression(clip(au), native)
