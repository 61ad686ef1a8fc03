"""The blend shapes that Azure's speech synthesis sends with its viseme events."""

import json
import logging
import re
from contextlib import suppress
from typing import Any

from mien.base.errors import MienError, shorten
from mien.base.files import Source
from mien.face.arkit import SHAPES
from mien.formats.recordings.shape_json import as_table
from mien.formats.tables.table import Table

log = logging.getLogger(__name__)

# Microsoft's "Get facial position with viseme" gives the order and the rate.
_ROLLS = ("headRoll", "leftEyeRoll", "rightEyeRoll")  # it gives no unit for them
_NAMES = (*SHAPES, *_ROLLS)
_FPS = 60
_ROWS = re.compile(
    r'"blend_?shapes\\?"\s*:\s*\[(\s|\\[nr])*\[(\s|\\[nr])*\\?"?[-\d]', re.IGNORECASE
)


def holds_animation(start: Source) -> bool:
    text = "" if start.is_spreadsheet else start.text(quiet=True)
    return text.lstrip().startswith(("{", "[", '"')) and _ROWS.search(text) is not None


def read_table(source: Source, values: list[object]) -> Table:
    """`values` has the one JSON value of a file, or one for each line."""
    frames: list[dict[str, object]] = []
    for part in (part for value in values for part in _parts(value)):
        first, rows = part.get("frameindex", len(frames)), part["blendshapes"]
        place = f"{source.name}, frame {len(frames) + 1}"
        if not re.fullmatch(r"[0-9]{1,12}(\.0)?", str(first)):
            raise MienError(f"{place}: FrameIndex is {shorten(first)}, which is not a count")
        for number, row in enumerate(rows if isinstance(rows, list) else [rows], int(float(first))):
            if not isinstance(row, list) or len(row) != len(_NAMES):
                raise MienError(
                    f"{source.name}, frame {len(frames) + 1}: Azure's BlendShapes have "
                    f"{len(_NAMES)} numbers a frame; other shapes need their names"
                )
            frames.append(dict(zip(SHAPES, row, strict=False)) | {"time": number / _FPS})
    log.info("%s: not reading %s", source.name, ", ".join(_ROLLS))
    return as_table(source, lambda: frames)


def _parts(value: object, depth: int = 0) -> list[dict[str, Any]]:
    """Each event's frames. The SDK gives them as JSON in a string, and scripts save that too."""
    if isinstance(value, str):
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    if isinstance(value, dict):
        keyed = {key.lower().replace("_", ""): each for key, each in value.items()}
        rows = keyed.get("blendshapes")
        if rows is not None and not (isinstance(rows, list) and rows and isinstance(rows[0], dict)):
            return [keyed]
        value = list(value.values())
    if not isinstance(value, list) or depth > 4:
        return []
    return [part for each in value for part in _parts(each, depth + 1)]
