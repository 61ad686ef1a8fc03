"""Packs the add-on."""

import zipfile
from pathlib import Path

from mien.face import arkit, rig_names
from mien.face.rig_table import TABLE
from mien.graphics.avatar.built_in import TARGETS
from mien.plugins.renderers.blender.protocol import PORT, VERSION

PACKAGE = "mien_live"


def pack(path: Path) -> None:
    """Write the zip that Blender installs."""
    folder = Path(__file__).with_name("addon")
    files = {file.name: file.read_text("utf-8") for file in sorted(folder.glob("*.py"))}
    facts = {"PORT": PORT, "SHAPES": arkit.SHAPES, "TARGETS": TARGETS, "VERSION": VERSION}
    # Blender's Python has no mien, so what this module imports from it is written out.
    names = Path(rig_names.__file__).read_text("utf-8")
    names = names.replace("from mien.face.rig_table import TABLE", f"TABLE = {TABLE!r}")
    files["borrowed.py"] = names + "".join(
        f"\n{name} = {value!r}\n" for name, value in facts.items()
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(f"{PACKAGE}/{name}", text)
