"""Ways to move a mesh other than by its blend shapes."""

from typing import Literal

from mien.graphics.deformers.interface import Deformer, Mesh

DeformerName = Literal["blendshapes", "anchors", "muscles"]


def make_deformer(name: DeformerName, mesh: Mesh) -> Deformer | None:
    """None stands for the mesh's own blend shapes."""
    if name == "anchors":
        from mien.graphics.deformers.anchors import Anchors

        return Anchors(mesh)
    if name == "muscles":
        from mien.graphics.deformers.muscles import Muscles

        return Muscles(mesh)
    return None
