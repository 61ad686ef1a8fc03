"""The lips of the built-in head."""

import numpy as np

from mien.graphics.head.controls import pose_controls
from mien.graphics.head.model import Material


def lip_gap(head):
    """From a frame to the widest opening between the lips, seen from the front, in mm."""
    x, y, z = head.template.T
    skin = (head.material == Material.SKIN) & (abs(y + 0.068) < 0.012) & (z > 0.018)
    goes_with_jaw = head.pose({"AU27": 1}, {}, {}).points[:, 1] - head.points[:, 1] < -0.015
    columns = np.array([skin & (abs(x - middle) < 0.002) for middle in (-0.01, 0, 0.01)])
    lips = columns.any(axis=0)  # posing the whole head for each frame would take seconds
    columns, goes_with_jaw = columns[:, lips], goes_with_jaw[lips]
    rest, rises = head.points[lips, 1], head.morphs[:, lips, 1]

    def gap(frame):
        height = rest + pose_controls(frame.au, {}, {})["morphs"] @ rises
        return 1000 * max(
            height[c & ~goes_with_jaw].min() - height[c & goes_with_jaw].max() for c in columns
        )

    return gap
