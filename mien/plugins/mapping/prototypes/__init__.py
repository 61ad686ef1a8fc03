"""The baseline of Arya, DiPaola and Parush (2009), and the maximum, which they cite.

It uses public names alone: a copy, with `faces.toml` and another `name`, is a plugin of your own.
"""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

import mien


class Prototypes(mien.Mapping):
    """Blends the six basic faces by weighted average (the baseline in Arya 2009) or maximum."""

    name = "prototypes"

    class Options(mien.Options):
        blend: Literal["average", "maximum"] = Field("average", description="How faces are mixed.")
        faces: Path = Field(Path(__file__).with_name("faces.toml"), description="The basic faces.")

    options: Options

    def open(self) -> None:
        self._faces = mien.read_faces(self.options.faces)

    def express(self, affect: mien.Affect) -> mien.Expression:
        weights = affect.emotions
        if self.options.blend == "maximum":
            au = (weights[:, :, None] * self._faces).max(axis=1)
        else:
            # Where the intensities add up to less than 1, the neutral face takes the rest.
            weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
            au = weights.dot(self._faces)
        return mien.Expression(au.clip(0, 1), dict(zip(mien.EMOTIONS, weights.T, strict=True)))

    def explain(self, affect: mien.Affect) -> dict[str, float]:
        weights = self.express(affect).native_values()
        return {f"the face of {name}": weight for name, weight in weights.items() if weight}


@mien.hookimpl
def mien_stages() -> list[type]:
    return [Prototypes]
