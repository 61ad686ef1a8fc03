"""Draw the pictures in `docs/images`. Look at them after any change to the head.

python scripts/draw_sheets.py
"""

from pathlib import Path

from PIL import Image

import mien
from mien.face.head import load_head
from mien.plugins.renderers.opengl.painter import Camera, Painter
from mien.plugins.renderers.pictures.outputs import labelled, side_by_side

IMAGES = Path(__file__).parent.parent / "docs" / "images"
BACKGROUND = (41, 46, 56)


def tiles(
    head: str, faces: dict[str, mien.Frame], width: int, box: tuple[int, ...]
) -> list[Image.Image]:
    painter = Painter(load_head(head), Camera(1000, 0, 0, 1), BACKGROUND, antialias=True)
    left, top, right, bottom = box
    size = (width, round(width * (bottom - top) / (right - left)))
    pictures = {
        name: painter.paint(frame).crop((left, top, right, bottom)) for name, frame in faces.items()
    }
    painter.close()
    return [
        labelled(picture.resize(size, Image.Resampling.LANCZOS), name)
        for name, picture in pictures.items()
    ]


def feeling(emotion: str, mapping: str = "vectors") -> mien.Frame:
    agent = mien.Agent.from_config("default", {"combination.idle": False, "mapping.use": mapping})
    agent.send({"type": "emotion", "name": emotion})
    return agent.step(0.5)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    emotions = {name: feeling(name) for name in mien.EMOTIONS}
    rows = [tiles(head, emotions, 280, (150, 20, 850, 960)) for head in ("female", "male")]
    side_by_side(rows[0] + rows[1], 6).save(IMAGES / "emotions.png", optimize=True)
    faces = {
        f"{mapping}: {name}": feeling(name, mapping)
        for mapping in ("vectors", "fuzzy", "units", "repertoire", "corners", "prototypes")
        for name in mien.EMOTIONS
    }
    sheet = side_by_side(tiles("female", faces, 220, (210, 250, 790, 900)), 6)
    sheet.save(IMAGES / "mappings.jpg", quality=90)
    # Units that cancel out when both sides act are shown on the left alone.
    names = [
        unit if unit.startswith(("AU30", "MouthShift")) else unit.removesuffix("L")
        for unit in mien.UNITS
        if not unit.endswith("R")
    ]
    units = {"neutral": mien.Frame()} | {name: mien.Frame(au={name: 1}) for name in names}
    units["AU26 + AU08"] = mien.Frame(au={"AU26": 1, "AU08": 1})
    sheet = side_by_side(tiles("female", units, 200, (240, 270, 760, 900)), 9)
    sheet.save(IMAGES / "units.jpg", quality=90)


if __name__ == "__main__":
    main()
