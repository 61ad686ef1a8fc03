"""Which inputs reach a mapping only through one of mien's conversions, and as what."""

from dataclasses import replace

import numpy as np

from mien.core.messages.affect import Affect
from mien.core.messages.emotions import EMOTIONS, emotions_from_pad
from mien.core.stages.kinds import Mapping
from mien.face import pad_cube
from mien.face.units import Array
from mien.lab.matching import faces_of

_WORTH_NAMING = 0.05


def views_read(mapping: Mapping) -> dict[str, str]:
    """For each source of an affect, the view that the mapping reads.

    A plugin does not say, so the other view is blanked to see whether the faces change.
    """
    emotions = Affect.from_emotions(np.eye(len(EMOTIONS)))
    points = Affect.from_pad(emotions.pad)

    def needs(view: str, affect: Affect) -> bool:
        blanked = replace(affect, **{view: 0 * getattr(affect, view)})
        return not np.allclose(faces_of(mapping, affect), faces_of(mapping, blanked))

    return {
        "emotions": "pad" if needs("pad", emotions) else "emotions",
        "pad": "emotions" if needs("emotions", points) else "pad",
    }


def conversion(views: dict[str, str], affect: Affect, row: int = 0) -> str:
    """What the state became for a mapping that reads `views`; empty if it arrived as it was."""
    view = views[affect.source]
    has_other_terms = affect.vocabulary not in (None, pad_cube.VOCABULARY)
    is_felt = affect.emotions[row].any() or affect.pad[row].any()
    if not is_felt or (view == affect.source and not has_other_terms):
        return ""
    if view == "emotions":
        return f"as {_named(affect.emotions[row])}"
    point = ", ".join(f"{x:.2f}" for x in affect.pad[row].round(2) + 0)
    return f"as PAD {point}, like {_named(emotions_from_pad(affect.pad[[row]])[0])}"


def _named(levels: Array) -> str:
    order = np.argsort(-levels, kind="stable")
    named = [f"{EMOTIONS[i]} {levels[i]:.2f}" for i in order if levels[i] >= _WORTH_NAMING]
    return ", ".join(named) or "neutral"
