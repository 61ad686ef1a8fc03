"""Which of a model's morph targets mien can work, and how far for a frame."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import mien
from mien.face import arkit
from mien.face.rig_names import EMOTIONS, LOOKS, VISEMES, match_presets, match_shapes
from mien.formats.packets import vmc
from mien.graphics.avatar.built_in import TARGETS, target_weights
from mien.graphics.meshes import gltf

SIDES = ("Left", "Right")

# Rigs have one shape where ARKit has two, and the other way round.
_JOINED = tuple(
    shape.removesuffix("Left")
    for shape in arkit.SHAPES
    if shape.endswith("Left") and shape not in ("jawLeft", "mouthLeft")
)
_SPLIT = {
    shape + side: shape
    for shape in ("browInnerUp", "cheekPuff", "mouthRollUpper", "mouthRollLower")
    for side in SIDES
}
_SPOKEN = ("jawOpen", "mouthClose", "mouthFunnel", "mouthPucker", "mouthLowerDown", "mouthRoll")


@dataclass(frozen=True)
class Bind:
    name: str
    """The morph target's or the expression's, in the file."""
    mesh: str
    morph: int
    weight: float = 1.0


class Controls:
    """A control is one of ARKit's shapes, a viseme, or a VRM preset."""

    def __init__(self, model: gltf.Model) -> None:
        self.shapes = _without_doubles(_find(model, _match_shapes))
        others = _find(model, match_presets)
        self.visemes, self.emotions, self.looks = (
            {name: others[name] for name in names if name in others}
            for names in (VISEMES, EMOTIONS, LOOKS)
        )
        rounds_lips = self.has("mouthPucker") or self.has("mouthFunnel")
        self.uses_visemes = "aa" in self.visemes and not (self.has("jawOpen") and rounds_lips)
        self.uses_presets = bool(self.emotions) and not (
            self.has("mouthSmileLeft") and self.has("browDownLeft")
        )
        self.used = (
            self.shapes
            | (self.visemes if self.uses_visemes else {})
            | (self.emotions if self.uses_presets else {})
            | ({} if self.has("eyeLookUpLeft") else self.looks)
        )

    def has(self, shape: str) -> bool:
        """Whether anything shows one of ARKit's shapes."""
        joined = shape.removesuffix("Left").removesuffix("Right")
        return any(name in self.shapes for name in (shape, joined, shape + "Left"))

    def levels(self, frame: mien.Frame) -> dict[str, float]:
        """From 0 to 1, for at least the controls in `used`."""
        levels = dict(zip(TARGETS, target_weights(frame).tolist(), strict=True))
        for side in () if "smileSealLeft" in self.shapes else SIDES:
            # Most rigs' press pulls the corners too, so each p would jerk a smile wider.
            levels["mouthPress" + side] *= 1 - frame.viseme["PP"] * levels["mouthSmile" + side]
        levels |= {name: (levels[name + "Left"] + levels[name + "Right"]) / 2 for name in _JOINED}
        levels |= {name: levels[shape] for name, shape in _SPLIT.items()}
        levels |= {"browInnerUp" + side: frame.au["AU01" + side[0]] for side in SIDES}
        presets = vmc.presets(frame)
        levels |= {name: presets[name] for name in (*EMOTIONS, *LOOKS)}
        if self.uses_presets and "happy" in self.emotions:
            levels |= dict.fromkeys(("mouthSmile", "mouthSmileLeft", "mouthSmileRight"), 0.0)
            for side in ("", *SIDES):  # the preset often shuts the eyes by itself
                levels["eyeBlink" + side] *= 1 - levels["happy"] ** 2
        if self.uses_visemes:
            speaking = min(sum(frame.viseme.values()), 1)
            visemes = self._visemes(frame, levels, speaking)
            levels |= {n: x * (1 - speaking) for n, x in levels.items() if n.startswith(_SPOKEN)}
            levels |= visemes
        return levels

    def _visemes(
        self, frame: mien.Frame, shapes: dict[str, float], speaking: float
    ) -> dict[str, float]:
        levels = {name: frame.viseme[name] for name in VISEMES}
        if lacking := {name: x for name, x in frame.viseme.items() if name not in self.visemes}:
            vowels = vmc.presets(replace(frame, viseme=lacking))
            for name in ("aa", "E", "ih", "oh", "ou"):
                stand_in = name if name in self.visemes else "aa"
                share = 1 if stand_in == name else 0.4
                levels[stand_in] += share * vowels["ee" if name == "E" else name]
        if not self.uses_presets or not frame.emotions:  # a surprised or a tracked mouth opens too
            for name, shape, gain in (("aa", "jawOpen", 2), ("ou", "mouthPucker", 1)):
                levels[name] += 0 if self.has(shape) else gain * shapes[shape] * (1 - speaking)
        return {name: min(level, 1) for name, level in levels.items()}


def _find(
    model: gltf.Model, match: Callable[[Iterable[str]], dict[str, str]]
) -> dict[str, list[Bind]]:
    """A VRM expression is its author's choice, so it goes before any morph target's name."""
    found: dict[str, list[Bind]] = {}
    for mesh in model.meshes:
        for name, control in match(mesh.morph_names).items():
            found.setdefault(control, []).append(
                Bind(name, mesh.name, mesh.morph_names.index(name))
            )
    counts = {mesh.name: len(mesh.morph_names) for mesh in model.meshes}
    clips = {
        name: [Bind(name, *bind) for bind in binds if bind[1] < counts[bind[0]]]
        for name, binds in (model.vrm.expressions if model.vrm else {}).items()
    }
    bound = match(name for name, binds in clips.items() if binds)
    return found | {control: clips[name] for name, control in bound.items()}


def _match_shapes(names: Iterable[str]) -> dict[str, str]:
    return match_shapes(names, (*TARGETS, *_JOINED, *_SPLIT))


def _without_doubles(shapes: dict[str, list[Bind]]) -> dict[str, list[Bind]]:
    """Where a mesh has a shape both whole and in halves, only ARKit's own form is kept."""

    def is_double(name: str, bind: Bind) -> bool:
        own = name + "Left" if name in _JOINED else _SPLIT.get(name, "")
        return any(other.mesh == bind.mesh for other in shapes.get(own, ()))

    kept = {name: [x for x in binds if not is_double(name, x)] for name, binds in shapes.items()}
    return {name: binds for name, binds in kept.items() if binds}
