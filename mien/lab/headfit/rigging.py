"""From the user's file to their own mesh with our rig on it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mien.base.errors import MienError, located
from mien.graphics.avatar.built_in import TARGETS
from mien.graphics.head.model import Material
from mien.graphics.meshes import gltf
from mien.graphics.meshes.gltf_reader import read_gltf
from mien.graphics.meshes.obj import read_obj
from mien.lab.headfit.dressing import EYES, Dresser, empty_eyes
from mien.lab.headfit.fitting import Fit, Settings, fit_mesh
from mien.lab.headfit.landmarks import Landmarks
from mien.lab.headfit.mesh import Mesh
from mien.lab.headfit.transfer import Rig, transfer


@dataclass(frozen=True)
class Rigged:
    model: gltf.Model
    landmarks: Landmarks
    """In the file's own space."""
    errors: dict[str, float]
    """The mean surface error on the face after each step, in mm."""
    notes: list[str]
    """What the head lacks, and what follows from that."""


def read_model(path: Path) -> gltf.Model:
    name = path.name.lower()
    if name.endswith((".obj", ".obj.gz")):
        return read_obj(path)
    if name.endswith((".glb", ".gltf", ".vrm")):
        return read_gltf(path)
    raise MienError(f"{path} should end in .obj, .obj.gz, .glb or .gltf; Blender can export these")


def rig_head(
    path: Path, settings: Settings, progress: Callable[[float], None] = lambda done: None
) -> Rigged:
    model = read_model(path)
    parts = [part for mesh in model.meshes for part in mesh.parts]
    starts = np.cumsum([0, *(len(part.points) for part in parts)])
    points = np.concatenate([part.points for part in parts]).astype(float)
    triangles = np.concatenate([p.triangles + at for p, at in zip(parts, starts, strict=False)])
    if np.ptp(points, axis=0).min() <= 0:
        raise MienError(f"{path}: it is flat, so it is not a head")
    mesh, welded = Mesh(points, triangles.astype(np.intp)).welded()
    with located(str(path)):
        fit = fit_mesh(mesh, settings, lambda done: progress(0.8 * done))
    rig = transfer(fit)
    progress(0.9)
    dresser = Dresser(fit, rig, is_bare=_is_bare(parts))
    numbers = iter(np.split(welded, starts[1:-1]))
    meshes = []
    for each in model.meshes:
        dressed = [new for part in each.parts for new in dresser.parts(part, next(numbers))]
        moves = any(part.morphs is not None for part in dressed)
        meshes.append(gltf.Mesh(each.name, dressed, TARGETS if moves else ()))
    if made := dresser.missing_eyeballs():
        meshes.append(gltf.Mesh("Eyeballs", made))
    progress(1)
    return Rigged(
        gltf.Model(model.name, meshes, dresser.joints(), credit=model.credit),
        {name: fit.placement.undo(at) for name, at in fit.landmarks.items()},
        fit.errors,
        _notes(fit, rig, model),
    )


def _is_bare(parts: list[gltf.Part]) -> bool:
    """It has nothing but the greys that programs start with."""
    return not any(
        part.material.texture or part.colours is not None or np.ptp(part.material.colour) > 0.02
        for part in parts
    )


def _notes(fit: Fit, rig: Rig, model: gltf.Model) -> list[str]:
    notes = [f"its {name} has no opening, so the skin there only stretches" for name in fit.shut]
    notes += [f"its {EYES[side]} has no eyeball, so it is given one" for side in empty_eyes(fit)]
    if "mouth" not in fit.shut and Material.TOOTH not in rig.kind:
        notes.append("no teeth were found")
    if model.joints or any(mesh.morph_names for mesh in model.meshes):
        notes.append("its own bones and shapes are not in the rigged file")
    return notes
