"""Finds the bones of the head, the eyes and the jaw, and what follows them."""

from dataclasses import dataclass

import numpy as np

from mien.face.rig_names import names_bone
from mien.face.units import Array
from mien.graphics.meshes import gltf

ROLES = ("head", "leftEye", "rightEye", "jaw")


@dataclass(frozen=True)
class Bone:
    name: str
    place: Array
    followers: Array
    """How far each vertex of the model follows it or a bone below it, 0 to 1."""


def find_bones(model: gltf.Model) -> dict[str, Bone]:
    """By role. Of several that are named for one, it is the one that moves most."""
    bones = {}
    for role in ROLES:
        if model.vrm:  # Unity is known to give the jaw's role to a lock of hair
            named = [
                x for x in model.joints if role != "jaw" and x.name == model.vrm.bones.get(role)
            ]
        else:
            named = [joint for joint in model.joints if names_bone(joint.name, role)][:8]
        found = [Bone(x.name, np.asarray(x.place, float), _followers(model, x)) for x in named]
        if found:
            bones[role] = max(found, key=lambda bone: bone.followers.sum())
    return bones


def _followers(model: gltf.Model, top: gltf.Joint) -> Array:
    below = {top.name}
    for joint in model.joints:  # parents come first
        if joint.parent in below:
            below.add(joint.name)
    chosen = np.array([joint.name in below for joint in model.joints], float)
    parts = [part for mesh in model.meshes for part in mesh.parts]
    return np.concatenate(
        [np.zeros(len(part.points)) if part.skin is None else part.skin @ chosen for part in parts]
    )
