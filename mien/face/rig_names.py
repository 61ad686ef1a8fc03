"""Which ARKit shape a rig's or a tool's name stands for.

It needs the standard library alone, because Blender's add-on carries a copy.
"""

import re
from collections.abc import Iterable

# What rigs that are not named after ARKit call the same shapes, as `_key` spells it.
_OTHER_NAMES = {
    "blink": "eyeblink",  # Mixamo, Fuse
    "browsdown": "browdown",
    "eyeswide": "eyewide",
    "smile": "mouthsmile",
    "frown": "mouthfrown",
    "squint": "eyesquint",
    "nosescrunch": "nosesneer",
    "upperlipup": "mouthupperup",
    "lowerlipdown": "mouthlowerdown",
    "fcleyeclose": "eyeblink",  # VRoid
    "browdrop": "browdown",  # Character Creator
    "browraiseouter": "browouterup",
    "cheekraise": "cheeksquint",
    "mouthupupper": "mouthupperup",
    "mouthdownlower": "mouthlowerdown",
    "browraiseinner": "browinnerup",
    "mouthrollinupper": "mouthrollupper",
    "mouthrollinlower": "mouthrolllower",
    "eyesclosed": "eyeblink",  # Ready Player Me
    "mouthopen": "jawopen",
}
_NUMBERING = re.compile(r"^(?:A\d\d|AK_\d\d)_")  # Character Creator, Rocketbox
_SIDE = re.compile(r"(?:[\s._-]|(?<=[a-z])(?=[LR]$))([LRlr])$")


def match_shapes(names: Iterable[str], shapes: Iterable[str]) -> dict[str, str]:
    """The shape of each name that stands for one of `shapes`. The first name for a shape has it."""
    by_key = {_key(shape): shape for shape in shapes}
    names = list(names)
    found: dict[str, str] = {}
    for spell in (_key, _translated_key):  # a rig may have both, and ARKit's own name is nearer
        for name in names:
            if name not in found and (shape := by_key.pop(spell(name), None)):
                found[name] = shape
    return {name: found[name] for name in names if name in found}


def _key(name: str) -> str:
    name = _SIDE.sub(lambda side: "Left" if side[1] in "Ll" else "Right", name.strip())
    name = _NUMBERING.sub("", re.split(r"[.:|]", name)[-1])  # exporters put the mesh's name first
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _translated_key(name: str) -> str:
    key = _key(name)
    stem = key.removesuffix("left").removesuffix("right")
    return _OTHER_NAMES.get(stem, stem) + key.removeprefix(stem)
