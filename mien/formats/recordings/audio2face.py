"""NVIDIA Audio2Face's JSON export. Audio2Face-3D's CSV is a table of shapes like any other."""

import logging
from typing import Any

from mien.base.errors import MienError
from mien.base.files import Source
from mien.formats.recordings.shape_json import as_table
from mien.formats.recordings.shape_table import shape_columns
from mien.formats.tables.table import Table

log = logging.getLogger(__name__)


def is_export(value: object) -> bool:
    return isinstance(value, dict) and not {"facsNames", "weightMat"}.isdisjoint(value)


def read_table(source: Source, export: Any) -> Table:
    names, rows, fps = export.get("facsNames"), export.get("weightMat"), export.get("exportFps")
    if not (isinstance(names, list) and isinstance(rows, list) and rows):
        raise MienError(
            f"{source.name}: Audio2Face's export needs the lists facsNames and weightMat"
        )
    if isinstance(fps, str) and fps.replace(".", "", 1).isdecimal():
        fps = float(fps)
    if fps is not None and not (isinstance(fps, int | float) and 0 < fps <= 500):
        raise MienError(f"{source.name}: exportFps is {fps!r}, which is not a frame rate")
    if export.get("numFrames", len(rows)) != len(rows):
        log.warning("%s: numFrames is wrong; playing the %d that there are", source.name, len(rows))
    names = [str(name) for name in names]
    shapes = shape_columns(names)
    if unread := sorted(set(names).difference(shapes)):
        log.warning("%s: not reading %s, which ARKit lacks", source.name, ", ".join(unread))
    frames = []
    for number, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(names):
            raise MienError(
                f"{source.name}, frame {number + 1}: weightMat needs a weight for each of "
                f"the {len(names)} facsNames"
            )
        frame = {name: weight for name, weight in zip(names, row, strict=True) if name in shapes}
        frames.append(frame | {"time": number / fps} if fps else frame)
    return as_table(source, lambda: frames)
