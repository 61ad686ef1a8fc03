"""JSON files of ARKit shapes: how to tell one, and its frames as a table."""

import json
import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping

from mien.base.errors import MienError
from mien.base.files import Source
from mien.formats.recordings.shape_table import shape_columns
from mien.formats.scripts.events import json_records
from mien.formats.tables.table import Row, Table, column_key

log = logging.getLogger(__name__)

MOST_NAMES = 1000  # every frame gets a cell for each

_START = re.compile(r"\s*+(?:\[\s*|null\s*,?\s*|\]\s*,?\s*)*+\{")


class _ByFrame(Source):
    """One JSON value may hold all frames on one line."""

    def place(self, line: int) -> str:
        return f"{self.name}, frame {line}"


def holds_shapes(start: Source) -> bool:
    text = "" if start.is_spreadsheet else start.text(quiet=True)
    if not _START.match(text):
        return False
    words = set(re.findall(r'"([A-Za-z][\w.]{0,60})"', text))
    shapes = len(shape_columns(list(words)))
    if words & {"type", "emotion", "seq"}:  # events and frame logs may well name a shape
        return shapes >= 5 and "au" not in words
    return shapes > 0 or not words.isdisjoint({"face_blendshapes", "faceBlendshapes", "weightMat"})


def read_values(source: Source) -> list[object]:
    """The file's one value, or one for each line."""
    text = source.text().rstrip()
    whole, _, last = text.rpartition("\n")
    if _is_json(whole.rpartition("\n")[2]) and last.startswith(("{", "[")) and not _is_json(last):
        log.warning("%s: the last line is cut off, and is left out", source.name)
        text = whole
    return [value for _, value in json_records(text, source.place, unwrap=False)]


def as_table(source: Source, frames: Callable[[], Iterable[Mapping[str, object]]]) -> Table:
    """A frame without any of the shapes has no face; one that lacks some has them at rest."""
    names = list(dict.fromkeys(name for frame in frames() for name in frame))
    if len(names) > MOST_NAMES:
        raise MienError(f"{source.name}: it has more names than the limit of {MOST_NAMES:,}")
    shapes = shape_columns(names).keys()
    if not shapes:
        raise MienError(f"{source.name}: no frame holds ARKit shapes, such as jawOpen")

    def rows() -> Iterator[Row]:
        for number, frame in enumerate(frames(), 1):
            rest = {} if shapes.isdisjoint(frame) else dict.fromkeys(shapes, 0)
            cells = (frame.get(name, rest.get(name)) for name in names)
            yield number, ["nan" if cell in (None, "") else str(cell) for cell in cells]

    header = [column_key(name) for name in names]
    return Table(_ByFrame(source.name, b""), 1, header, [], stream=rows)


def _is_json(line: str) -> bool:
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True
