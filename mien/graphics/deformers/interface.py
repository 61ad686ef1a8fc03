"""What a deformer is given, and what it gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from mien.core.messages.frames import Frame


class Mesh(Protocol):
    """What a deformer may use of a head, as `graphics.head.model.Head` defines it."""

    @property
    def points(self) -> NDArray[Any]: ...
    @property
    def template(self) -> NDArray[Any]: ...
    @property
    def triangles(self) -> NDArray[Any]: ...
    @property
    def material(self) -> NDArray[Any]: ...
    @property
    def morphs(self) -> NDArray[Any]: ...
    @property
    def eye_centres(self) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Guide:
    """A muscle or an anchor in the debug view: a line through vertices, or a dot on one."""

    name: str
    vertices: tuple[int, ...]


class Deformer(Protocol):
    guides: list[Guide]

    def moves(self, face: Frame) -> NDArray[Any]:
        """How far each vertex moves, before the eyes and the head turn: float32, (vertex, 3)."""

    def activity(self, face: Frame) -> Mapping[str, float]:
        """How hard each guide works, 0 to 1."""
