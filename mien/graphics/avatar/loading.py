"""A user's file as a rig, for whatever draws it."""

import logging
from pathlib import Path

import mien
from mien.graphics.avatar.controls import Controls
from mien.graphics.avatar.rig import Rig
from mien.graphics.meshes.gltf_reader import read_gltf

log = logging.getLogger(__name__)


def load_rig(path: Path) -> Rig:
    model = read_gltf(path)
    controls = Controls(model)
    if not controls.used:
        raise mien.MienError(
            f"{path}: it has no morph targets that mien knows, so its face cannot move; "
            "`mien head inspect` lists what it has, and `mien head fit` rigs a head"
        )
    rig = Rig(model, controls)
    if not controls.uses_visemes and "jawOpen" not in rig.morphs:
        log.warning("%s: nothing in it opens the mouth; see `mien head inspect`", path)
    return rig
