"""The face repertoire of Boukricha, Wachsmuth, Hofstätter and Grammer (2009)."""

from pathlib import Path

from pydantic import Field

import mien
from mien.face.named_columns import NamedColumns
from mien.face.repertoire import AXIS, PLANES
from mien.face.units import clip
from mien.formats.repertoire import RECONSTRUCTION, read_repertoire


class Repertoire(mien.Mapping):
    """Looks the face up in a PAD repertoire; ours is a reconstruction (Boukricha et al. 2009)."""

    name = "repertoire"

    class Options(mien.Options):
        repertoire: Path = Field(
            RECONSTRUCTION, description="A `.toml` of anchor faces, or a fitted `.npz`."
        )
        gain: float = Field(1, ge=0, description="Scales the faces; fitted ones tend to be faint.")

    options: Options

    def open(self) -> None:
        self._repertoire = repertoire = read_repertoire(self.options.repertoire)
        self._to_sided = self.options.gain * repertoire.to_sided()

    def express(self, affect: mien.Affect) -> mien.Expression:
        faces = self._repertoire.faces_at(affect.pad)
        native = NamedColumns(self._repertoire.units, faces)
        return mien.Expression(clip(faces.dot(self._to_sided)), native)

    def explain(self, affect: mien.Affect) -> dict[str, float]:
        return {
            f"the {PLANES[plane[0]]} face at pleasure {AXIS[pleasure[0]]:.2f}, "
            f"arousal {AXIS[arousal[0]]:.2f}": float(weight[0])
            for plane, pleasure, arousal, weight in self._repertoire.around(affect.pad[:1])
        }
