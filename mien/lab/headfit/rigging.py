"""From the user's file to their own mesh with our rig on it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mien.errors import MienError, located
from mien.face.head.geometry import Indices, compact, ramp
from mien.face.head.model import MORPH, Material
from mien.face.head.parts import TEMPLATE
from mien.face.units import Array
from mien.formats import gltf
from mien.formats.gltf_head import TARGETS
from mien.formats.gltf_reader import read_gltf
from mien.formats.obj import read_obj
from mien.lab.headfit.colours import colours
from mien.lab.headfit.fitting import Fit, Settings, fit_mesh
from mien.lab.headfit.landmarks import Landmarks
from mien.lab.headfit.mesh import Mesh
from mien.lab.headfit.placing import Placement
from mien.lab.headfit.template import EYE_CENTRES, template
from mien.lab.headfit.transfer import Rig, transfer

_EYES = ("LeftEye", "RightEye")
_LEAST_MOVE, _LEAST_TURN = 5e-5, 0.03  # less cannot be seen, and would swell the file
_GLOSS = {Material.EYE: 0.1, Material.TOOTH: 0.3}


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
    dresser = _Dresser(fit, rig, is_bare=_is_bare(parts))
    numbers = iter(np.split(welded, starts[1:-1]))
    meshes = []
    for each in model.meshes:
        dressed = [new for part in each.parts for new in dresser.parts(part, next(numbers))]
        moves = any(part.morphs is not None for part in dressed)
        meshes.append(gltf.Mesh(each.name, dressed, TARGETS if moves else ()))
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
    if not all(fit.eyeballs):
        notes.append("it lacks an eyeball that is a piece of its own, so its gaze cannot turn")
    if "mouth" not in fit.shut and Material.TOOTH not in rig.kind:
        notes.append("no teeth were found")
    if model.joints or any(mesh.morph_names for mesh in model.meshes):
        notes.append("its own bones and shapes are not in the rigged file")
    return notes


class _Dresser:
    def __init__(self, fit: Fit, rig: Rig, *, is_bare: bool) -> None:
        self._fit, self._rig = fit, rig
        self._output = fit.placement.tidied()
        self._colours = colours(fit, rig) if is_bare else None
        self._moves, self._turns = _targets(fit, rig, self._output)
        _, y, z = rig.template.T
        # The band in which the neck twists, as on our head. Hands held forward are below it.
        turns = np.where(
            rig.kind == Material.SKIN, ramp(-0.208, -0.115, y + 0.45 * z.clip(None, 0.05)), 1
        )
        turns = np.where(rig.kind == Material.HAIR, ramp(-0.25, -0.12, y), turns)
        eyes = [ball.vertices if ball else np.zeros(len(y)) for ball in fit.eyeballs]
        self._skin = np.column_stack([1 - turns, turns * (rig.kind != Material.EYE), *eyes])

    def joints(self) -> list[gltf.Joint]:
        figure = template().figure
        pivot = (figure.centre("joint-head") * 0.55 + figure.centre("joint-neck") * 0.45)[TEMPLATE]
        eyes = [
            b.centre if b else at for b, at in zip(self._fit.eyeballs, EYE_CENTRES, strict=True)
        ]
        return [
            gltf.Joint("Neck", self._placed(pivot - (0, 0.1, 0))),
            gltf.Joint("Head", self._placed(pivot), "Neck"),
            *(gltf.Joint(n, self._placed(at), "Head") for n, at in zip(_EYES, eyes, strict=True)),
        ]

    def parts(self, part: gltf.Part, welded: Indices) -> list[gltf.Part]:
        """The part with its rig. One that we colour is split by what its pieces are made of."""
        rig, moves = self._rig, self._moves[:, welded]
        rigged = replace(
            part,
            points=self._output(part.points),
            normals=part.normals @ self._output.turn.T,
            morphs=moves if moves.any() else None,
            normal_morphs=self._turns[:, welded] if moves.any() else None,
            skin=self._skin[welded],
            attributes=part.attributes
            | {
                "_TEMPLATE": rig.template[welded].astype("f4"),
                "_KIND": rig.kind[welded].astype("f4"),
            },
        )
        if self._colours is None:
            return [rigged]
        rigged.colours, kinds = self._colours[welded], rig.kind[welded][part.triangles[:, 0]]
        return [
            _painted(rigged, part.triangles[kinds == kind], Material(kind))
            for kind in np.unique(kinds)
        ]

    def _placed(self, point: Array) -> Array:
        return self._output(self._fit.placement.undo(point))


def _targets(fit: Fit, rig: Rig, output: Placement) -> tuple[Array, Array]:
    """Each of TARGETS' moves and changes of normal, taken on the welded mesh so no seam shows."""
    turn = (output.turn @ fit.placement.turn.T).astype("f4")
    moves = np.concatenate([rig.morphs, -rig.morphs[:, MORPH["browInnerTilt"], None]], axis=1)
    moves = moves.swapaxes(0, 1).copy()
    moves[abs(moves).max(axis=2) < _LEAST_MOVE] = 0
    turns = np.zeros_like(moves)
    for move, change in zip(moves, turns, strict=True):
        if move.any():
            patch, used = fit.whole.only(move.any(axis=1))
            change[used] = patch.moved(patch.points + move[used]).normals - patch.normals
    turns[abs(turns).max(axis=2) < _LEAST_TURN] = 0
    return moves @ turn.T * np.float32(output.scale / fit.placement.scale), turns @ turn.T


def _painted(part: gltf.Part, triangles: Indices, kind: Material) -> gltf.Part:
    used, triangles = compact(triangles)
    is_strand = kind == Material.STRAND
    material = gltf.Material(
        part.material.name,
        roughness=_GLOSS.get(kind, 0.55),
        specular=0 if is_strand else 0.4,
        double_sided=is_strand or part.material.double_sided,
        alpha_mode="BLEND" if is_strand else "OPAQUE",
    )
    columns = {
        name: getattr(part, name) for name in ("points", "normals", "colours", "skin", "uvs")
    }
    return replace(
        part,
        material=material,
        triangles=triangles,
        morphs=None if part.morphs is None else part.morphs[:, used],
        normal_morphs=None if part.normal_morphs is None else part.normal_morphs[:, used],
        attributes={name: values[used] for name, values in part.attributes.items()},
        **{name: values[used] for name, values in columns.items() if values is not None},
    )
