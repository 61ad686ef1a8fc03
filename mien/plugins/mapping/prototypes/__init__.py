"""The two baselines that Arya, DiPaola and Parush (2009) compare their model with."""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

import mien
from mien.face.named_columns import NamedColumns
from mien.face.units import Levels, clip
from mien.formats.model_table import read_faces


class Prototypes(mien.Mapping):
    """Blends the six basic faces by weighted average or by maximum (baselines in Arya 2009)."""

    name = "prototypes"

    class Options(mien.Options):
        blend: Literal["average", "maximum"] = Field("average", description="How faces are mixed.")
        faces: Path = Field(Path(__file__).with_name("faces.toml"), description="The basic faces.")

    options: Options

    def open(self) -> None:
        self._faces = read_faces(self.options.faces)

    def express(self, affect: mien.Affect) -> mien.Expression:
        weights = affect.emotions
        if self.options.blend == "maximum":
            au = (weights[:, :, None] * self._faces).max(axis=1)
        else:
            # Where the intensities add up to less than 1, the neutral face takes the rest.
            weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
            au = weights.dot(self._faces)
        return mien.Expression(clip(au), NamedColumns(mien.EMOTIONS, weights))

    def explain(self, affect: mien.Affect) -> dict[str, float]:
        weights = self.express(affect).native_values()
        return Levels.of([f"the face of {name}" for name in weights], list(weights.values()))
