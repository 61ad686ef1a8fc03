"""VRM's `isBinary` and overrides, after the VRMC_vrm 1.0 specification, "Procedural override"."""

from collections.abc import Mapping

from mien.face.rig_names import VISEMES
from mien.graphics.meshes.gltf import Expression

SPOKEN = ("jawOpen", "mouthClose", "mouthFunnel", "mouthPucker", "mouthLowerDown", "mouthRoll")
_FAINT = 0.01  # an emotion fades for ever, and would block for ever


def kind_of(control: str) -> str:
    """Which override acts on it. The specification leaves ARKit's shapes to the application."""
    if control in VISEMES or control.startswith(SPOKEN):
        return "mouth"
    if control.startswith(("look", "eyeLook")):
        return "lookAt"
    return "blink" if control.startswith("eyeBlink") else ""


def overridden(
    levels: Mapping[str, float], expressions: Mapping[str, Expression]
) -> dict[str, float]:
    """`expressions` are by the control that works them."""
    binary = {name for name, expression in expressions.items() if expression.is_binary}
    shown = {name: float(x > 0.5) if name in binary else x for name, x in levels.items()}
    taken = dict.fromkeys(("mouth", "blink", "lookAt", ""), 0.0)
    for name, expression in expressions.items():
        for kind, way in expression.overrides.items():
            if kind != kind_of(name) and shown[name] > _FAINT:
                taken[kind] += 1 if way == "block" else shown[name]
    for name in shown if any(taken.values()) else ():
        share = taken[kind_of(name)]
        shown[name] *= float(not share) if name in binary else max(1 - share, 0)
    return shown
