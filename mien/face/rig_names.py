"""What rigs and tools call ARKit's shapes, visemes, VRM's presets, and bones.

It needs the standard library alone, because Blender's add-on carries a copy.
"""

import re
from collections.abc import Iterable

VISEMES = ("PP", "FF", "TH", "DD", "kk", "CH", "SS", "nn", "RR", "aa", "E", "ih", "oh", "ou")
EMOTIONS = ("happy", "angry", "sad", "surprised")
LOOKS = ("lookUp", "lookDown", "lookLeft", "lookRight")

VRM0_NAMES = {
    "happy": "Joy",
    "angry": "Angry",
    "sad": "Sorrow",
    "relaxed": "Fun",
    "surprised": "Surprised",  # no preset in 0.x, but a usual name for the clip
    "aa": "A",
    "ih": "I",
    "ou": "U",
    "ee": "E",
    "oh": "O",
    "blink": "Blink",
    "blinkLeft": "Blink_L",
    "blinkRight": "Blink_R",
    "lookUp": "LookUp",
    "lookDown": "LookDown",
    "lookLeft": "LookLeft",
    "lookRight": "LookRight",
}
"""By the preset's name in VRM 1.0."""

VRM_PRESETS = {name.lower(): new for new, old in VRM0_NAMES.items() for name in (new, old)}
"""The name in VRM 1.0, by that of either version in lower case."""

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

_PRESET_PREFIX = re.compile(r"^(?:.*viseme|aa_vi_\d\d|v(?=_)|(?:.*fcl_)?(?:mth|all)(?=_))[_ -]?")
_OTHER_PRESET_NAMES = {
    "aa": ("a", "ah", "あ"),
    "E": ("ee", "え"),
    "ih": ("i", "い"),
    "oh": ("o", "お"),
    "ou": ("u", "oo", "う"),
    "PP": ("explosive", "b_m_p", "mbp"),
    "FF": ("dental_lip", "f_v"),
    "happy": ("joy",),
    "sad": ("sorrow",),
}
_PRESET_BY_SPELLING = {
    spelling.lower(): name
    for name in (*VISEMES, *EMOTIONS, *LOOKS)
    for spelling in (name, *_OTHER_PRESET_NAMES.get(name, ()))
}

_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_BONE_WORDS = {
    "head": [{"head"}],
    "leftEye": [{"eye", "eyeball"}, {"l", "left"}],
    "rightEye": [{"eye", "eyeball"}, {"r", "right"}],
    "jaw": [{"jaw"}],
}
_NOT_IT = {"end", "top", "nub", "tip", "target", "lid", "brow", "lash", "blink", "upper", "lower"}
# How a name ends, as lower-case words: mixamorig:Head, eye.L, CC_Base_L_Eye, J_Adj_L_FaceEye.
_BONE_ENDINGS = {
    "head": "head",
    "leftEye": "(l|left) (face )?eye(ball)?|eye(ball)? (l|left)",
    "rightEye": "(r|right) (face )?eye(ball)?|eye(ball)? (r|right)",
}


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


def match_presets(names: Iterable[str]) -> dict[str, str]:
    """The viseme, emotion or look of each name that stands for one."""
    found: dict[str, str] = {}
    # A rig may have `Fcl_ALL_Joy` for the whole face and `Fcl_MTH_Joy` for the mouth alone.
    for name in sorted(names, key=lambda name: "mth_" in name.lower()):
        control = _PRESET_BY_SPELLING.get(
            _PRESET_PREFIX.sub("", _without_mesh(name.strip().lower()))
        )
        if control and control not in found.values():
            found[name] = control
    return found


def names_bone(name: str, role: str) -> bool:
    """Whether a skeleton's joint may be the one with this role in VRM."""
    words = {word.lower() for word in _WORDS.findall(name)}
    return all(words & need for need in _BONE_WORDS[role]) and not words & _NOT_IT


def ends_as_bone(name: str, role: str) -> bool:
    """Stricter, for Blender, where a mesh such as `Head_Hair` is a candidate too."""
    words = " ".join(_WORDS.findall(name)).lower()
    return re.search(f"(^| )({_BONE_ENDINGS[role]})$", words) is not None


def _without_mesh(name: str) -> str:
    """Exporters put the mesh's name first."""
    return re.split(r"[.:|]", name)[-1]


def _key(name: str) -> str:
    name = _SIDE.sub(lambda side: "Left" if side[1] in "Ll" else "Right", name.strip())
    name = _NUMBERING.sub("", _without_mesh(name))
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _translated_key(name: str) -> str:
    key = _key(name)
    stem = key.removesuffix("left").removesuffix("right")
    return _OTHER_NAMES.get(stem, stem) + key.removeprefix(stem)
