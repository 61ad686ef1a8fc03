"""Ways to move a mesh other than by its blend shapes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Protocol

if TYPE_CHECKING:
    from numpy.typing import NDArray

DeformerName = Literal["blendshapes", "anchors", "muscles"]


class Mesh(Protocol):
    """What a deformer may use of a head, as `face.head.model.Head` defines it."""

    @property
    def points(self) -> "NDArray[Any]": ...
    @property
    def template(self) -> "NDArray[Any]": ...
    @property
    def triangles(self) -> "NDArray[Any]": ...
    @property
    def material(self) -> "NDArray[Any]": ...
    @property
    def morphs(self) -> "NDArray[Any]": ...
    @property
    def eye_centres(self) -> "NDArray[Any]": ...


class Face(Protocol):
    """What a deformer may use of a frame."""

    au: dict[str, float]
    gaze: dict[str, float]
    viseme: dict[str, float]
    native: dict[str, Any] | None
    channels: dict[str, dict[str, float]] | None


@dataclass(frozen=True)
class Guide:
    """A muscle or an anchor in the debug view: a line through vertices, or a dot on one."""

    name: str
    vertices: tuple[int, ...]


class Deformer(Protocol):
    guides: list[Guide]

    def moves(self, face: Face) -> "NDArray[Any]":
        """How far each vertex moves, before the eyes and the head turn: float32, (vertex, 3)."""

    def activity(self, face: Face) -> Mapping[str, float]:
        """How hard each guide works, 0 to 1."""


def make_deformer(name: DeformerName, mesh: Mesh) -> Deformer | None:
    """None stands for the mesh's own blend shapes."""
    if name == "anchors":
        from mien.graphics.deformers.anchors import Anchors

        return Anchors(mesh)
    if name == "muscles":
        from mien.graphics.deformers.muscles import Muscles

        return Muscles(mesh)
    return None
