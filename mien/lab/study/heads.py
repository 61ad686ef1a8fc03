"""A study's heads. Their files go by the study's folder, so that it can be moved as a whole."""

from pathlib import Path

from mien.graphics.drawing.look import Look


def in_folder(look: Look, folder: Path) -> Look:
    paths = {name: folder / x.expanduser() for name, x in look if isinstance(x, Path)}
    return look.model_copy(update=paths)
