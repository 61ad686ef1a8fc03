"""Puts a rig on the user's own glTF parts.

The result is upright and in metres, with the origin between the eyes. Each part keeps its vertex
order; an OBJ's vertex is doubled at a texture seam, and `_VERTEX` has its number from 0.
`_TEMPLATE` is each vertex's place on our head. `_KIND` is 0 for skin and clothes, 1 for eyes, 2 for
teeth, 3 for gums and tongue, 4 for hair and glasses, and 5 for lashes and brows.
"""

from dataclasses import replace

import numpy as np

from mien.face.units import Array
from mien.graphics.head.controls import MORPH
from mien.graphics.head.geometry import Indices, compact, normals, ramp, sphere
from mien.graphics.head.model import Material
from mien.graphics.head.parts import TEMPLATE
from mien.graphics.meshes import gltf
from mien.lab.headfit.colours import colours, eye_colours
from mien.lab.headfit.fitting import Fit, our_landmarks
from mien.lab.headfit.landmarks import opening_in
from mien.lab.headfit.placing import Placement
from mien.lab.headfit.template import EYE_CENTRES, EYE_RADIUS, template
from mien.lab.headfit.transfer import Rig

EYES = ("left eye", "right eye")
_EYE_JOINTS = ("LeftEye", "RightEye")
_LEAST_MOVE, _LEAST_TURN = 5e-5, 0.03  # less cannot be seen, and would swell the file
_GLOSS = {Material.EYE: 0.1, Material.TOOTH: 0.3}


def empty_eyes(fit: Fit) -> dict[int, Array]:
    """The centres of eyeballs for the sides that have an opening and nothing in it."""
    centres = {}
    for side, name in enumerate(EYES):
        if not fit.eyeballs[side] and name not in fit.shut:
            ours, theirs = (opening_in(x, name).line for x in (our_landmarks(), fit.landmarks))
            centres[side] = EYE_CENTRES[side] + (theirs - ours).mean(axis=0)
    return centres


class Dresser:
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
        eyes = [empty_eyes(self._fit).get(side, centre) for side, centre in enumerate(eyes)]
        return [
            gltf.Joint("Neck", self._placed(pivot - (0, 0.1, 0))),
            gltf.Joint("Head", self._placed(pivot), "Neck"),
            *(
                gltf.Joint(n, self._placed(at), "Head")
                for n, at in zip(_EYE_JOINTS, eyes, strict=True)
            ),
        ]

    def parts(self, part: gltf.Part, welded: Indices) -> list[gltf.Part]:
        """The part with its rig. One that we colour is split by what its pieces are made of."""
        rig, moves = self._rig, self._moves[:, welded]
        if self._fit.inside_out:
            agrees = (part.normals * normals(part.points, part.triangles)).sum() > 0
            outward = -part.normals if agrees else part.normals
            part = replace(part, triangles=part.triangles[:, ::-1], normals=outward)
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

    def missing_eyeballs(self) -> list[gltf.Part]:
        ball, triangles = sphere(64, 32)
        triangles = triangles if (normals(ball, triangles) * ball).sum() > 0 else triangles[:, ::-1]
        offsets = ball * EYE_RADIUS
        return [
            gltf.Part(
                gltf.Material("Eyes", roughness=_GLOSS[Material.EYE]),
                triangles,
                self._placed(centre + offsets),
                ball @ self._fit.placement.turn @ self._output.turn.T,
                eye_colours(offsets),
                skin=np.tile(np.eye(4)[2 + side], (len(ball), 1)),
                attributes={
                    "_TEMPLATE": (EYE_CENTRES[side] + offsets).astype("f4"),
                    "_KIND": np.full(len(ball), Material.EYE, "f4"),
                },
            )
            for side, centre in empty_eyes(self._fit).items()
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
