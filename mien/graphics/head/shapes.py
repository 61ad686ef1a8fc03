"""The base mesh in one head's shape, with its ARKit shapes retouched to read as their units."""

import numpy as np

from mien.face.arkit import SHAPES
from mien.face.units import Array
from mien.graphics.head.geometry import averaging, incidence, mix, ramp, spot
from mien.graphics.head.parts import Figure, Preset
from mien.graphics.head.source import BaseMesh

# Each of our shapes as a mix of MakeHuman's, where theirs alone would be misread.
_MIXES = {
    "cheekSquint": {"cheekSquint": 0.8, "eyeSquint": 0.55},  # a raised cheek narrows the eye
    "jaw": {"jaw": 1.3},
    "mouthFrown": {"mouthFrown": 1.1},
    "mouthFunnel": {"mouthFunnel": 0.8},
    "mouthLowerDown": {"mouthLowerDown": 1.2},
    # Theirs lifts the corners into a smile.
    "mouthPress": {"mouthRollUpper": 0.32, "mouthRollLower": 0.45, "mouthShrugLower": 0.22},
    # A broad smile parts the lips; and the upper one's middle must rise, or it hangs like a beak.
    "mouthSmile": {
        "mouthSmile": 1,
        "mouthShrugUpper": 0.5,
        "mouthUpperUp": 0.1,
        "mouthLowerDown": 1.3,
    },
    "noseSneer": {"noseSneer": 1.1, "mouthUpperUp": 0.3},
    "smileSeal": {"mouthShrugUpper": -0.5, "mouthUpperUp": -0.2, "mouthLowerDown": -1.4},
    "tongueOut": {"tongueOut": 1.3},
}

# Skin that is pushed on the left side, and in mirror image on the right: centre, radius, movement.
_INNER_BROW = (0.011, 0.018, 0.024), (0.015, 0.016, 0.03)
_PUSHES = [
    ("browDown", *_INNER_BROW, (-0.003, -0.0042, 0.001)),
    # The corrugator ends in the skin over the middle of the brow, and draws that toward the nose.
    ("browDown", (0.033, 0.022, 0.019), (0.018, 0.018, 0.03), (-0.0025, -0.0008, 0.0008)),
    ("browOuterUp", (0.034, 0.02, 0.019), (0.014, 0.016, 0.03), (0, 0.0025, 0)),
    ("browInnerUp", *_INNER_BROW, (0, 0.006, 0)),
    ("noseSneer", (0.016, -0.036, 0.026), (0.013, 0.016, 0.02), (0, 0.003, 0)),
]


def figure(base: BaseMesh, preset: Preset) -> Figure:
    eyes = np.unique([base.quads("joint-l-eye"), base.quads("joint-r-eye")])
    template = base.vertices - base.vertices[eyes].mean(axis=0)
    rest = base.vertices + preset.trait("lip_seal") * base.shape("mouthClose")
    for name, weight in preset.targets().items():
        for sided in sorted({name.replace("?", side) for side in "lr"}):
            rest += weight * base.target(sided)
    rest -= rest[eyes].mean(axis=0)
    # A child is so small that the end of the bust would show.
    rest[:, 1] -= 0.12 * (1 - preset.adulthood) * ramp(-0.2, -0.3, template[:, 1])
    morphs = {name: _shape(base, name, template) for name in SHAPES}
    tilt = morphs["browInnerUp"] * (2 * ramp(-0.012, 0.012, template[:, :1]) - 1)
    seals = [_shape(base, "smileSeal" + side, template) for side in ("Left", "Right")]
    moves = np.array([*morphs.values(), tilt, *seals]) * (0.76 + 0.24 * preset.adulthood)
    return Figure(base, np.stack([template, rest, *moves], axis=1))


def _shape(base: BaseMesh, name: str, template: Array) -> Array:
    stem = name.removesuffix("Left").removesuffix("Right")
    side = name.removeprefix(stem)
    x = template[:, :1]
    on_its_side = ramp(-0.012, 0.012, x if side == "Left" else -x) if side else np.ones_like(x)
    moves = np.zeros_like(template)
    for part, weight in _MIXES.get(stem, {stem: 1}).items():
        added = base.shape(part + side) if part + side in SHAPES else base.shape(part) * on_its_side
        if part == "mouthLowerDown":  # theirs drags the chin to a point
            added *= ramp(-0.108, -0.08, template[:, 1:2])
        moves += weight * added
    for _, centre, radius, push in (row for row in _PUSHES if row[0] == stem):
        is_skin = np.isin(np.arange(len(template)), base.quads("body"))
        off_lids = ramp(0.004, 0.012, abs(template[:, 1]))
        reach = (spot(template, centre, radius) * is_skin * off_lids)[:, None] * on_its_side
        moves += reach * push * np.column_stack([np.tanh(x / 0.006), np.ones((len(x), 2))])
    if stem in ("mouthSmile", "cheekSquint"):
        moves = _ironed(base, moves, spot(template, (0.046, -0.055, 0.003), (0.015, 0.035, 0.03)))
    if stem == "eyeBlink":
        # The upper lid passes in front of the lower one, which would else swallow the lashes.
        moves[:, 2] -= 0.13 * moves[:, 1].clip(None, 0)
    return moves


def _ironed(base: BaseMesh, moves: Array, where: Array) -> Array:
    """Smooth out the ridges that a shape leaves on the cheek."""
    links = incidence(base.quads("body"), len(moves))
    neighbours = averaging(links @ links.T)
    share = where * (links.sum(axis=1) > 0)
    for _ in range(3):
        moves = mix(moves, neighbours @ moves, share)
    return moves
