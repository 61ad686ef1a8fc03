"""Fit the vectors of Broekens et al. (2012) to the head, and write `units.toml` and `moves.toml`.

python scripts/fit_vectors.py
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import lsq_linear

from mien import EMOTIONS
from mien.face import units
from mien.face.units import Array
from mien.graphics.head import load_head
from mien.graphics.head.model import Head, Material
from mien.plugins.mapping.vectors.features import (
    FACES,
    FAINTEST,
    MOVES,
    on_the_skin,
    read_features,
    weighted,
)

# A free fit to all units gives smirks and shut eyes, so each emotion has its own short list.
CANDIDATES = {
    "joy": [6, 7, 12],
    "sadness": [1, 4, 15],
    "anger": [4, 5, 7, 10, 24],
    "fear": [1, 4, 5, 10, 20, 26],
    "disgust": [4, 6, 7, 9, 10, 16],
    "surprise": [1, 2, 5, 26],
}
# What edited vectors are fitted to: units that move the features by millimetres.
MOVERS = [1, 2, 4, 5, 6, 7, 9, 10, 12, 15, 16, 17, 18, 20, 26, 43]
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


def faces(head: Head) -> Iterator[str]:
    features, vectors = read_features()
    vertices = anchor_vertices(head, features)
    yield "# Table 1's vectors as action units on our head, fitted by scripts/fit_vectors.py."
    yield "# These numbers are ours, not the paper's.\n"
    table = weighted(features, on_the_skin(features, vectors))
    for emotion, wanted in zip(EMOTIONS, table, strict=True):
        names = [f"AU{number:02}" for number in CANDIDATES[emotion]]
        columns = weighted(features, np.array([movement(head, name, vertices) for name in names]))
        levels = lsq_linear(columns.T, wanted, (0, 1), "bvls").x
        levels /= levels.max()  # so that intensity 1 is a full expression
        pairs = [
            f"{n} = {level:.2f}" for n, level in zip(names, levels, strict=True) if level > FAINTEST
        ]
        yield f"{emotion} = {{ {', '.join(pairs)} }}"


def moves(head: Head) -> Iterator[str]:
    features, _ = read_features()
    vertices = anchor_vertices(head, features)
    yield "# How far action units move the features on our head, from scripts/fit_vectors.py."
    yield "# Edited vectors are fitted to these. The axes are those of features.toml."
    for number in MOVERS:
        for unit in units.find(f"AU{number}"):
            yield f"\n[{unit}]"
            moved = movement(head, unit, vertices)
            if unit[-1] in "LR":  # one feature stands for both wings of the nose
                wings = [movement(head, unit[:-1] + side, vertices) for side in "LR"]
                nose = features.index("Nostrils")
                moved[nose] = np.mean(wings, axis=0)[nose] * (1, 0, 1)
            for feature, vector in zip(features, moved.astype(float).round(4) + 0, strict=True):
                if abs(vector).max() > 0.0002:
                    yield f"{feature} = {vector.tolist()}"


def tables() -> dict[Path, str]:
    head = load_head("female")
    return {FACES: "\n".join(faces(head)) + "\n", MOVES: "\n".join(moves(head)) + "\n"}


if __name__ == "__main__":
    for path, text in tables().items():
        path.write_text(text, "utf-8")
