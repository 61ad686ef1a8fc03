"""The `gltf` renderer."""

from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

import mien
from mien.files import PendingFile, with_ending


class Gltf(mien.Renderer):
    """Writes the 3D head, its morph targets and the run's animation to a `.glb` file."""

    name = "gltf"
    endings = (".glb",)

    class Options(mien.Options):
        path: Path = Field(description="The file to write.")
        head: Literal["female", "male"] = Field("female", description="`female` or `male`.")

        @field_validator("path")
        @classmethod
        def _has_ending(cls, path: Path) -> Path:
            return with_ending(path, Gltf.endings)

    options: Options

    def open(self) -> None:
        from mien.face.head import load_head
        from mien.formats.gltf_head import Take

        self._head, self._take = load_head(self.options.head), Take()
        self._output = PendingFile(self.options.path)

    def render(self, frame: mien.Frame) -> None:
        self._take.add(frame)

    def close(self) -> None:
        from mien.formats.gltf import to_glb
        from mien.formats.gltf_head import head_model

        with self._output as path:
            path.write_bytes(to_glb(head_model(self._head, self._take.animation())))

    def abort(self) -> None:
        self._output.discard()
