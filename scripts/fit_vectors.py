"""Fit the feature vectors of Broekens et al. (2012) to action units, and print `units.toml`.

python scripts/fit_vectors.py > mien/plugins/mapping/vectors/units.toml
"""

import numpy as np
from scipy.optimize import lsq_linear

from mien import EMOTIONS
from mien.face import units
from mien.face.units import Array
from mien.graphics.head import load_head
from mien.graphics.head.model import Head, Material
from mien.plugins.mapping.vectors import read_features

# A free fit to all units gives smirks and shut eyes, so each emotion has its own short list.
CANDIDATES = {
    "joy": [6, 7, 12],
    "sadness": [1, 4, 15, 43],
    "anger": [4, 5, 7, 10, 24],
    "fear": [1, 4, 5, 10, 20, 26],
    "disgust": [4, 6, 7, 9, 10, 16],
    "surprise": [1, 2, 5, 26],
}
# Where each feature lies on the face's left side, in the head's template.
ANCHORS = {
    "Jaw": (0, -0.098, 0.027),
    "Nostrils": (0.016, -0.039, 0.028),
    "LipLower": (0.010, -0.073, 0.031),
    "LipUpper": (0.010, -0.062, 0.033),
    "LipCorner": (0.025, -0.067, 0.018),
    "Cheek": (0.044, -0.036, 0.014),
    "LidLower": (0.031, -0.0055, 0.016),
    "LidUpper": (0.031, 0.0045, 0.0165),
    "BrowInner": (0.015, 0.0155, 0.025),
    "BrowOuter": (0.048, 0.017, 0.011),
}
# A millimetre of lid shows as much as several of cheek.
WEIGHTS = {"LidLower": 3, "LidUpper": 3}
LIP_FOLLOWS_JAW = 0.75  # the paper's lower lip rides on the jaw, and its vector leaves that out


def anchor_vertices(head: Head, features: list[str]) -> list[int]:
    skin = np.flatnonzero(head.material == Material.SKIN)
    vertices = []
    for feature in features:
        place = np.array(ANCHORS[feature.removesuffix("Left").removesuffix("Right")])
        place[0] *= -1 if feature.endswith("Right") else 1
        vertices.append(skin[np.linalg.norm(head.template[skin] - place, axis=1).argmin()])
    return vertices


def movement(head: Head, unit: str, vertices: list[int]) -> Array:
    """How a unit moves the anchors, on the paper's axes: forward, left, down."""
    moved = head.pose(units.sided({unit: 1}), {}, {}).points - head.points
    return moved[vertices][:, [2, 0, 1]] * (1, 1, -1)


def main() -> None:
    head = load_head("female")
    features, vectors = read_features()
    vertices = anchor_vertices(head, features)
    weights = np.array([[WEIGHTS.get(feature[:8], 1)] for feature in features])
    print("# Table 1's vectors as action units on our head, fitted by scripts/fit_vectors.py.")
    print("# These numbers are ours, not the paper's.\n")
    for emotion, wanted in zip(EMOTIONS, vectors.copy(), strict=True):
        for lip in ("LipLowerLeft", "LipLowerRight"):
            wanted[features.index(lip)] += LIP_FOLLOWS_JAW * wanted[features.index("Jaw")]
        names = [f"AU{number:02}" for number in CANDIDATES[emotion]]
        columns = [(movement(head, name, vertices) * weights).ravel() for name in names]
        levels = lsq_linear(np.transpose(columns), (wanted * weights).ravel(), (0, 1), "bvls").x
        levels /= levels.max()  # so that intensity 1 is a full expression
        pairs = [
            f"{n} = {level:.2f}" for n, level in zip(names, levels, strict=True) if level > 0.02
        ]
        print(f"{emotion} = {{ {', '.join(pairs)} }}")


if __name__ == "__main__":
    main()
