"""Flush and pallor, for the mappings that have none of their own. The numbers are ours."""

from collections.abc import Sequence

from mien.face.units import Levels


def tints(emotions: Sequence[float]) -> Levels:
    joy, sadness, anger, fear, disgust, _ = emotions
    blood = max(0.25 * joy, 0.8 * anger) - max(0.8 * fear, 0.3 * sadness, 0.15 * disgust)
    return Levels({"flush" if blood > 0 else "pallor": abs(blood)} if blood else {})
