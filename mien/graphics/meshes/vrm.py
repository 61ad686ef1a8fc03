"""Reads what VRM 0.x and 1.0 add to glTF: humanoid bones, expressions and the eyes' range."""

import math
from collections.abc import Mapping

from mien.face.rig_names import VRM_PRESETS
from mien.graphics.meshes.gltf import Json, Vrm
from mien.graphics.meshes.gltf_file import GltfFile, numbers, whole

_USUAL_RANGE = 10  # degrees


def faces_backward(file: GltfFile) -> bool:
    extensions = file.json.get("extensions", {})
    return "VRM" in extensions and "VRMC_vrm" not in extensions


def humanoid_nodes(file: GltfFile) -> dict[str, int]:
    extensions = file.json.get("extensions", {})
    if faces_backward(file):
        listed = extensions["VRM"].get("humanoid", {}).get("humanBones", [])
        bones = {bone.get("bone"): bone for bone in listed}
    else:
        bones = extensions.get("VRMC_vrm", {}).get("humanoid", {}).get("humanBones", {})
    return {str(role): whole(x["node"]) for role, x in bones.items() if x.get("node", -1) != -1}


def read_vrm(file: GltfFile, joints: Mapping[int, str], meshes: Mapping[int, str]) -> Vrm | None:
    """`joints` and `meshes` give their names by the index of their node."""
    extensions = file.json.get("extensions", {})
    bones = {role: joints[node] for role, node in humanoid_nodes(file).items() if node in joints}
    if faces_backward(file):
        return _old(file, extensions["VRM"], bones, meshes)
    return _new(extensions["VRMC_vrm"], bones, meshes) if "VRMC_vrm" in extensions else None


def _new(stored: Json, bones: dict[str, str], meshes: Mapping[int, str]) -> Vrm:
    groups = stored.get("expressions", {})
    expressions = {
        name: [
            (meshes[bind["node"]], whole(bind["index"]), float(numbers(bind.get("weight", 1))))
            for bind in expression.get("morphTargetBinds", [])
            if bind["node"] in meshes
        ]
        for name, expression in (groups.get("custom", {}) | groups.get("preset", {})).items()
    }
    look = stored.get("lookAt", {})
    degrees = look.get("rangeMapHorizontalOuter", {}).get("outputScale", _USUAL_RANGE)
    reach = 0 if look.get("type") == "expression" else math.radians(numbers(degrees))
    return Vrm("1.0", bones, expressions, reach)


def _old(file: GltfFile, stored: Json, bones: dict[str, str], meshes: Mapping[int, str]) -> Vrm:
    expressions = {}
    for group in stored.get("blendShapeMaster", {}).get("blendShapeGroups", []):
        name = VRM_PRESETS.get(str(group.get("presetName")).lower()) or str(group.get("name", ""))
        expressions[name] = [
            (mesh, whole(bind["index"]), float(numbers(bind.get("weight", 100))) / 100)
            for bind in group.get("binds", [])
            for node, mesh in meshes.items()
            if file.item("nodes", node)["mesh"] == bind["mesh"] and bind["index"] != -1
        ]
    look = stored.get("firstPerson", {})
    degrees = look.get("lookAtHorizontalOuter", {}).get("yRange", _USUAL_RANGE)
    reach = 0 if look.get("lookAtTypeName") == "BlendShape" else math.radians(numbers(degrees))
    return Vrm("0.x", bones, expressions, reach)
