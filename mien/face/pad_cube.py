"""The eight corners of the PAD cube, after Courgeon, Martin and Jacquemin (2008)."""

import numpy as np

from mien.face.units import Array, clip

VOCABULARY = "corners"

# The paper's figure is lost. The signs are Gebhard's (2005), and satisfaction takes the one left.
CORNERS = {
    "joy": (1, 1, 1),
    "admiration": (1, 1, -1),
    "relief": (1, -1, 1),
    "satisfaction": (1, -1, -1),
    "anger": (-1, 1, 1),
    "fear": (-1, 1, -1),
    "reproach": (-1, -1, 1),
    "distress": (-1, -1, -1),
}
_SIGNS = np.array(list(CORNERS.values()), float)


def activations(pad: Array) -> Array:
    """Figure 4: max(0, M·C) / |C|². The paper prints |C|, which would give a corner √3."""
    return clip(pad.dot(_SIGNS.T) / 3)


def point(active: Array) -> Array:
    """The PAD point that has these activations; where none has, the nearest."""
    return clip(0.75 * active.dot(_SIGNS), -1, 1)
