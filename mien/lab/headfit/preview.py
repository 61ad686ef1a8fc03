"""A sheet of a rigged head's expressions."""

from contextlib import closing
from pathlib import Path

from PIL import Image, ImageDraw

from mien.core.messages.frames import Frame
from mien.graphics.drawing.head_options import HeadPictureOptions

_SIZE, _COLUMNS = 384, 4
_FACES: dict[str, dict[str, float]] = {
    "neutral": {},
    "smile": {"AU06": 0.7, "AU12": 1},
    "frown": {"AU04": 1, "AU07": 0.5, "AU24": 0.5},
    "surprise": {"AU01": 1, "AU02": 1, "AU05": 0.8, "AU26": 0.7},
    "blink": {"AU45": 1},
    "open jaw": {"AU26": 1},
    "pucker": {"AU18": 1},
}


def preview(rigged: Path) -> Image.Image:
    """Raises UnavailableError without OpenGL."""
    frames = {name: Frame(au=levels) for name, levels in _FACES.items()}
    frames["turned"] = Frame(au=frames["smile"].au, head={"yaw": 0.5}, gaze={"yaw": -0.35})
    sheet = Image.new("RGB", (_SIZE * _COLUMNS, _SIZE * len(frames) // _COLUMNS))
    options = {"head": rigged, "size": _SIZE, "fallback": False}
    with closing(HeadPictureOptions.model_validate(options).painter()) as painter:
        for index, (name, frame) in enumerate(frames.items()):
            left, top = index % _COLUMNS * _SIZE, index // _COLUMNS * _SIZE
            sheet.paste(painter.paint(frame), (left, top))
            ImageDraw.Draw(sheet).text((left + 8, top + 6), name, font_size=16)
    return sheet
