"""To answer a sad or frightened person with a sneer is the worst mistake, so doubt is concern."""

import mien
from mien.face.units import Array, clip, ramp

_SADNESS = mien.EMOTIONS.index("sadness")
_CONCERNED = [_SADNESS, mien.EMOTIONS.index("fear")]
_HOSTILE = [mien.EMOTIONS.index("anger"), mien.EMOTIONS.index("disgust")]


def with_concern(emotions: Array, evidence: Array, clear_lead: float) -> Array:
    """Anger and disgust become sadness: wholly without a lead, by half at `clear_lead`."""
    lead = evidence[:, _HOSTILE].max(axis=1) - evidence[:, _CONCERNED].max(axis=1)
    unclear = emotions[:, _HOSTILE] * (1 - ramp(lead, 0, 2 * clear_lead))[:, None]
    emotions = emotions.copy()
    emotions[:, _HOSTILE] -= unclear
    emotions[:, _SADNESS] += unclear.sum(axis=1)
    return clip(emotions)
