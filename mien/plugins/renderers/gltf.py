from pathlib import Path
from typing import Annotated

from pydantic import Field

import mien
from mien.base.validation import ending_in
from mien.graphics.avatar.built_in import Take, head_model
from mien.graphics.drawing.look import BuiltInLook
from mien.graphics.meshes.gltf import to_glb
from mien.plugins.renderers.file_or_live import FileOrLive


class Gltf(FileOrLive):
    """Writes the 3D head, its morph targets and the run's animation to a `.glb` file."""

    name = "gltf"
    endings = (".glb",)

    class Options(BuiltInLook):
        path: Annotated[Path, ending_in(".glb")] = Field(description="The file to write.")

    options: Options

    def open(self) -> None:
        self._head, self._take = self.options.built_in_head(), Take()
        self._file = self.pending_file()

    def render(self, frame: mien.Frame) -> None:
        self._take.add(frame)

    def finish(self) -> None:
        self._file.write_bytes(to_glb(head_model(self._head, self._take.animation())))
