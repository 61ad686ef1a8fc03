"""Waters' muscles, contracting in parallel, and their wrinkles (Bui 2004, section 2.4.1).

Points are stored as three rows here, because that is fastest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mien.graphics.head.geometry import Indices, ramp
from mien.graphics.head.model import Floats

STEP = 0.2  # the thesis' unit of contraction
_FAINT = 0.025


def radial_falloff(distance: Any, start: Any, finish: Any) -> Any:
    """0 at the muscle's head, 1 at Rs (`start`), and 0 again from Rf (`finish`) on."""
    away = np.maximum(1 - distance / start, (distance - start) / (finish - start))
    return np.cos(np.minimum(away, 1) * (np.pi / 2))


def angular_falloff(cosine: Any, edge_cosine: Any) -> Any:
    """1 along the muscle, and 0 from the edge of its zone on."""
    return np.maximum((cosine - edge_cosine) / (1 - edge_cosine), 0)


def sphincter_falloff(x: Any, y: Any, axes: Sequence[float]) -> Any:
    """1 at the centre, and 0 from the ellipse on."""
    return np.maximum(1 - np.hypot(x / axes[0], y / axes[1]), 0)


def wrinkle(place: Any, length: float, count: int) -> Any:
    """f(l) at height 1: `count` parabolas side by side, from 0 to `length`."""
    b = length / (2 * count)
    return np.where((place > 0) & (place < length), 1 - (place % (2 * b) - b) ** 2 / b**2, 0)


@dataclass(frozen=True)
class VectorMuscle:
    zone: Indices
    rows: Floats
    """For each point of the zone: its pull, the head, the axis, Rs, Rf and the edge's cosine."""

    @classmethod
    def on(
        cls, points: Any, pull: Any, head: Any, tail: Any, beyond: float, angle: float
    ) -> "VectorMuscle":
        """`pull` is how far each point would move at the tail: 0 outside the muscle's regions."""
        start = np.linalg.norm(tail - head)
        shape = np.array([*head, *(tail - head) / start, start, start + beyond, np.cos(angle)])
        # Both fall-offs end at a slope, which would show as a crease around the zone.
        pull = pull * ramp(0, 0.7, _falloff(points - head[:, None], shape[3:, None])[0])
        # The faintest pull is taken off: it cannot be seen, and it reaches very many points.
        pull = np.sign(pull) * (abs(pull) - _FAINT * abs(pull).max()).clip(0) / (1 - _FAINT)
        zone = np.flatnonzero(pull)
        return cls(zone, np.vstack([pull[zone], np.tile(shape[:, None], len(zone))]).astype("f4"))


def _falloff(from_head: Any, shape: Any) -> tuple[Any, Any]:
    distance = np.sqrt(np.einsum("ip,ip->p", from_head, from_head)) + 1e-9
    cosine = np.einsum("ip,ip->p", from_head, shape[:3]) / distance
    start, finish, edge = shape[3:]
    return angular_falloff(cosine, edge) * radial_falloff(distance, start, finish), distance


def contract(
    points: Floats,
    vectors: Sequence[tuple[VectorMuscle, float]],
    sphincters: Sequence[tuple[Floats, float]] = (),
) -> Floats:
    """How far the points move. Each step sums all muscles' pulls before any point is moved.

    A sphincter is given as its moves at full contraction.
    """
    moves = np.zeros_like(points)
    if vectors:
        zone = np.concatenate([muscle.zone for muscle, _ in vectors])
        rows = np.concatenate([muscle.rows for muscle, _ in vectors], axis=1)
        sizes = [len(muscle.zone) for muscle, _ in vectors]
        levels = np.repeat(np.array([level for _, level in vectors], "f4"), sizes)
        ones = np.ones(len(zone), "f4"), zone, np.arange(len(zone) + 1)
        summing = sparse.csc_array(ones, shape=(points.shape[1], len(zone)))
    strongest = max((level for _, level in (*vectors, *sphincters)), default=0)
    for done in np.arange(0, strongest - 1e-9, STEP).tolist():
        if vectors:
            from_head = (points + moves).take(zone, axis=1, mode="clip")
            from_head -= rows[1:4]
            falloff, distance = _falloff(from_head, rows[4:])
            from_head *= (levels - done).clip(0, STEP) * rows[0] * falloff / distance
            for axis in range(3):
                moves[axis] -= summing @ from_head[axis]
        for full, level in sphincters:
            if level > done:
                moves += full * min(level - done, STEP)
    return moves
