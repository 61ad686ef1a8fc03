"""Finds the head and the eyes, as bones or as objects, and turns them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import bpy
from mathutils import Matrix, Vector

from .borrowed import ends_as_bone

HEAD, LEFT_EYE, RIGHT_EYE = "head", "left eye", "right eye"

_BONES = {HEAD: "head", LEFT_EYE: "leftEye", RIGHT_EYE: "rightEye"}
_LEFT_WHEN_FACING = {"-Y": (1, 0, 0), "+Y": (-1, 0, 0), "+X": (0, 1, 0), "-X": (0, -1, 0)}


@dataclass
class Joint:
    """It holds names, because undo leaves references to Blender's data dangling."""

    owner: str
    bone: str = ""
    axes: Any = None
    """From the face's axes (left, up, forward) to those in which the joint's turn is given."""

    @property
    def name(self) -> str:
        return self.bone or self.owner

    @property
    def holder(self) -> Any:
        thing = bpy.data.objects[self.owner]
        return thing.pose.bones[self.bone] if self.bone else thing

    def rest(self) -> Any:
        """The world matrix of the space in which it turns."""
        thing = bpy.data.objects[self.owner]
        if self.bone:
            return thing.matrix_world @ thing.data.bones[self.bone].matrix_local
        parent = thing.matrix_world @ thing.matrix_basis.inverted_safe()
        return parent @ Matrix.Translation(thing.matrix_basis.translation)

    def channel(self) -> str:
        """The property that turns it. An object keeps its own rotation, and gets a delta."""
        if self.holder.rotation_mode == "AXIS_ANGLE":  # which has no delta
            self.holder.rotation_mode = "QUATERNION"
        kind = "quaternion" if self.holder.rotation_mode == "QUATERNION" else "euler"
        return f"rotation_{kind}" if self.bone else f"delta_rotation_{kind}"

    def value(self, angles: tuple[float, float, float]) -> Any:
        yaw, pitch, roll = angles
        turn = Matrix.Rotation(yaw, 3, "Y") @ Matrix.Rotation(-pitch, 3, "X")
        turn = self.axes @ turn @ Matrix.Rotation(-roll, 3, "Z") @ self.axes.inverted_safe()
        if self.channel().endswith("quaternion"):
            return turn.to_quaternion()
        return turn.to_euler(self.holder.rotation_mode)


def find_joints(things: Sequence[Any], chosen: Mapping[str, str], facing: str) -> dict[str, Joint]:
    """By role. `chosen` has the names that the user gave; bones come before objects."""
    armatures = [thing for thing in things if thing.type == "ARMATURE"]
    candidates = [Joint(thing.name, bone.name) for thing in armatures for bone in thing.data.bones]
    candidates += [Joint(thing.name) for thing in things]
    candidates.sort(key=lambda joint: (not joint.bone, len(joint.name)))
    joints = {}
    for role, bone in _BONES.items():
        for joint in candidates:
            if joint.name == chosen[role] if chosen.get(role) else ends_as_bone(joint.name, bone):
                joints[role] = Joint(joint.owner, joint.bone)
                break
    for joint in joints.values():
        if not joint.bone:  # an earlier turn is no part of the rest pose
            joint.holder.delta_rotation_euler = (0, 0, 0)
            joint.holder.delta_rotation_quaternion = (1, 0, 0, 0)
    bpy.context.view_layer.update()
    face = _face_axes(joints, facing)
    for joint in joints.values():
        joint.axes = joint.rest().to_3x3().normalized().inverted_safe() @ face
    return joints


def _face_axes(joints: Mapping[str, Joint], facing: str) -> Any:
    """The face's left, up and forward in the world, as columns. It is taken to be upright."""
    left, up = Vector(_LEFT_WHEN_FACING.get(facing, (1, 0, 0))), Vector((0, 0, 1))
    if facing == "AUTO" and LEFT_EYE in joints and RIGHT_EYE in joints:
        across = joints[LEFT_EYE].rest().translation - joints[RIGHT_EYE].rest().translation
        across.z = 0
        if across.length > 1e-6:
            left = across.normalized()
    return Matrix((left, up, left.cross(up))).transposed()
