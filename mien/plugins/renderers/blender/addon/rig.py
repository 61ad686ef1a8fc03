"""What a frame sets in a character."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import bpy

from .borrowed import HALVES, SHAPES, TARGETS, match_controls
from .joints import HEAD, LEFT_EYE, RIGHT_EYE, Joint, find_joints
from .receiver import Pose


class Rig:
    def __init__(
        self, things: Iterable[Any], chosen: Mapping[str, str] | None = None, facing: str = "AUTO"
    ) -> None:
        things = list(things)
        self.joints = find_joints(things, chosen or {}, facing)
        self.meshes: dict[str, dict[str, dict[str, float]]] = {}
        """For each object, the shapes that each of its keys stands for, with weights."""
        self.unmatched: dict[str, list[str]] = {}
        """For each object, the keys that stand for none."""
        self._own: set[str] = set()
        for thing in things:
            if thing.type == "MESH" and thing.data.shape_keys:
                self._match(thing)
        matched = {x for keys in self.meshes.values() for shapes in keys.values() for x in shapes}
        self.missing = [shape for shape in SHAPES if shape not in matched]
        """The ARKit shapes that no key stands for."""

    def _match(self, thing: Any) -> None:
        names = thing.data.shape_keys.key_blocks.keys()[1:]  # the first is the basis
        if set(TARGETS) <= set(names):
            self._own.add(thing.name)
        matched = match_controls(names, TARGETS if thing.name in self._own else (*SHAPES, *HALVES))
        found: dict[str, dict[str, float]] = {}
        for shape, keys in matched.items():
            for key, weight in () if HALVES.get(shape) in matched else keys.items():
                found.setdefault(key, {})[HALVES.get(shape, shape)] = weight
        if left_over := [name for name in names if name not in found]:
            self.unmatched[thing.name] = left_over
        looks = [name for name in found if any(x.startswith("eyeLook") for x in found[name])]
        eyes = [joint for role, joint in self.joints.items() if role != HEAD]
        if any(_moves_eyeball(thing, looks, eye) for eye in eyes):  # it would turn twice
            found = {name: shape for name, shape in found.items() if name not in looks}
        self.meshes[thing.name] = found

    def settings(self, pose: Pose) -> Iterator[tuple[Any, str, Any]]:
        """Each thing that the pose sets, with its property and the value."""
        for name, keys in self.meshes.items():
            blocks = bpy.data.objects[name].data.shape_keys.key_blocks
            weights = pose.shapes | pose.own if name in self._own else pose.shapes
            for key, shapes in keys.items():
                yield blocks[key], "value", sum(weights.get(x, 0.0) * shapes[x] for x in shapes)
        for role, joint in self.joints.items():
            angles = pose.head if role == HEAD else pose.gaze
            yield joint.holder, joint.channel(), joint.value(angles)

    def show(self, pose: Pose) -> None:
        for holder, channel, value in self.settings(pose):
            setattr(holder, channel, value)

    def summary(self) -> list[str]:
        lines = [f"{len(SHAPES) - len(self.missing)} of {len(SHAPES)} ARKit shapes have a key"]
        for role in (HEAD, LEFT_EYE, RIGHT_EYE):
            joint = self.joints.get(role)
            lines.append(f"{role.capitalize()}: {joint.name if joint else 'not found'}")
        return lines

    def report(self) -> list[str]:
        lines = self.summary()
        if self.missing:
            lines.append(f"Shapes without a key: {', '.join(self.missing)}")
        for name, keys in self.unmatched.items():
            lines.append(f"Unmatched keys of {name}: {', '.join(keys)}")
        return lines


def _moves_eyeball(thing: Any, keys: list[str], eye: Joint) -> bool:
    """Whether any of these keys moves the vertices that the eye's joint carries."""
    owner, vertices = bpy.data.objects[eye.owner], thing.data.vertices
    if not keys:
        return False
    if eye.bone and (group := thing.vertex_groups.get(eye.bone)):
        ball = [
            vertex.index
            for vertex in vertices
            if any(each.group == group.index and each.weight > 0.9 for each in vertex.groups)
        ]
    elif thing == owner or (thing.parent == owner and thing.parent_bone == eye.bone):
        ball = list(range(len(vertices)))
    else:
        return False
    ball = ball[:: len(ball) // 100 + 1]
    size = max(((vertices[n].co - vertices[ball[0]].co).length for n in ball), default=0)
    blocks = thing.data.shape_keys.key_blocks
    return any(
        (blocks[key].data[n].co - vertices[n].co).length > 0.03 * size for key in keys for n in ball
    )
