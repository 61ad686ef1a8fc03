"""Finds the bones of the head, the eyes, the jaw and the arms, and what follows them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mien.base.errors import MienError, unknown
from mien.face.rig_names import ROLES, names_bone
from mien.face.units import Array
from mien.graphics.meshes import gltf


@dataclass(frozen=True)
class Bone:
    names: dict[str, float]
    """Its joints, with their shares of a turn."""
    place: Array
    followers: Array
    """How far each vertex of the model follows it or a bone below it, 0 to 1."""


def find_bones(model: gltf.Model, own: Mapping[str, dict[str, float]]) -> dict[str, Bone]:
    """By role. Of several that are named for one, it is the one that moves most."""
    bones = {}
    for role in ROLES:
        if role in own:
            named = [own[role]] if own[role] else []
        elif model.vrm:  # Unity is known to give the jaw's role to a lock of hair
            named = (
                [{model.vrm.bones[role]: 1}] if role != "jaw" and role in model.vrm.bones else []
            )
        else:
            named = [{x.name: 1.0} for x in model.joints if names_bone(x.name, role)][:8]
        if found := [_bone(model, names) for names in named]:
            bones[role] = max(found, key=lambda bone: bone.followers.sum())
    return bones


def _bone(model: gltf.Model, names: dict[str, float]) -> Bone:
    joints = {joint.name: joint for joint in model.joints}
    for name in names.keys() - joints:
        raise MienError(f"names: {unknown('joint', name, joints)}")
    place = np.average([joints[x].place for x in names], axis=0, weights=list(names.values()))
    followers = np.sum([_followers(model, joints[x]) * names[x] for x in names], axis=0)
    return Bone(names, place, followers)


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
