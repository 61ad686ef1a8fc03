"""Made-up faces for mimicry."""

import numpy as np

from support.files import write

OPENFACE = [1, 2, 4, 5, 6, 7, 9, 10, 12, 14, 15, 17, 20, 23, 25, 26, 45]
# Somebody who shows most emotions unlike any published pattern, and frowns at rest.
ODD = {
    "neutral": {4: 0.3},
    "joy": {4: 0.3, 14: 0.7},
    "sadness": {4: 0.3, 17: 0.7},
    "anger": {4: 0.9, 7: 0.5},
    "fear": {4: 0.3, 5: 0.6, 23: 0.5},
    "disgust": {4: 0.3, 6: 0.6, 15: 0.6},
    "surprise": {2: 0.7},
}


def talking(face, seconds=2, seed=0, units=OPENFACE):
    """Rows of levels at 30 a second, with jitter and four syllables a second."""
    t = np.arange(round(30 * seconds))[:, None] / 30
    speech = np.isin(units, (25, 26)) * 0.5 * np.sin(4 * np.pi * t) ** 2
    jitter = np.random.default_rng(seed).normal(0, 0.02, speech.shape)
    return ([face.get(unit, 0) for unit in units] + speech + jitter).clip(0, 1)


def openface_table(name, rows, units=OPENFACE):
    lines = ["timestamp," + ",".join(f"AU{unit:02}_r" for unit in units)]
    for number, row in enumerate(rows):
        lines.append(f"{number / 30:.4f}," + ",".join(f"{5 * level:.2f}" for level in row))
    return write(name, "\n".join(lines))
