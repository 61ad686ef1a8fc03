"""The `gltf` renderer."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

import mien
from mien.base.files import PendingFile
from mien.base.validation import ending_in
from mien.graphics.drawing.look import BuiltInLook


class Gltf(mien.Renderer):
    """Writes the 3D head, its morph targets and the run's animation to a `.glb` file."""

    name = "gltf"
    endings = (".glb",)

    class Options(BuiltInLook):
        path: Annotated[Path, ending_in(".glb")] = Field(description="The file to write.")

    options: Options

    def open(self) -> None:
        from mien.graphics.avatar.built_in import Take

        self._head, self._take = self.options.built_in_head(), Take()
        self._output = PendingFile(self.options.path)

    def render(self, frame: mien.Frame) -> None:
        self._take.add(frame)

    def close(self) -> None:
        from mien.graphics.avatar.built_in import head_model
        from mien.graphics.meshes.gltf import to_glb

        with self._output as path:
            path.write_bytes(to_glb(head_model(self._head, self._take.animation())))

    def abort(self) -> None:
        self._output.discard()
