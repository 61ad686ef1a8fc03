"""The options that say what the built-in head looks like."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field

import mien

if TYPE_CHECKING:
    from mien.face.head.model import Head

_PRESETS = ("female", "male")


def _preset_or_file(head: Any) -> Any:
    if not isinstance(head, str) or head.lower() in _PRESETS:
        return head.lower() if isinstance(head, str) else head
    if not Path(head).suffix:
        raise mien.MienError(f"give female, male, or a .glb, .gltf or .vrm file; not {head!r}")
    return Path(head)


class Look(mien.Options):
    head: Annotated[Literal["female", "male"] | Path, BeforeValidator(_preset_or_file)] = Field(
        "female", description="`female`, `male`, or your own `.glb`, `.gltf` or `.vrm` file."
    )

    def built_in_head(self) -> "Head":
        from mien.face.head import load_head

        return load_head(str(self.head))
