"""Mappings at equal strength, so that what differs between them is their blending. It is ours."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mien.base.errors import MienError
from mien.core.config.checked import StageConfig
from mien.core.messages.affect import Affect
from mien.core.messages.emotions import EMOTIONS
from mien.core.messages.frames import Expression
from mien.core.stages.kinds import Mapping
from mien.face.units import UNITS, Array
from mien.formats.model_table import read_faces
from mien.plugins.mapping.prototypes import Prototypes

SHARED_FACES = Prototypes.Options.model_validate({}).faces
_INTENSITIES = np.arange(1, 51) / 50
_NOTHING = 1e-9
_FAINT = 0.05  # below this level, a unit's share in a blend is a ratio of next to nothing


def strength(au: Array) -> Array:
    """The length of each face's vector of units, as frames and tables give them."""
    return np.asarray(np.linalg.norm(au, axis=-1))


def faces_of(mapping: Mapping, affect: Affect) -> Array:
    au = mapping.express(affect).au
    if au.shape != (len(affect), len(UNITS)) or not np.isfinite(au).all():
        raise MienError(
            f"the mapping must give a row of {len(UNITS)} finite numbers for each state"
        )
    return au.clip(0, 1)


def single_faces(mapping: Mapping, emotions: Array) -> Array:
    """By state, emotion and unit: the face for that emotion alone, and zeros where it is absent."""
    faces = np.zeros((*emotions.shape, len(UNITS)))
    if (is_felt := emotions > 0).any():
        alone = emotions[:, :, None] * np.eye(len(EMOTIONS))
        faces[is_felt] = faces_of(mapping, Affect.from_emotions(alone[is_felt]))
    return faces


def with_shared_faces(config: StageConfig) -> StageConfig:
    """Sets an option `faces` that takes the six basic faces, unless the user has set it."""
    options = config.options
    if "faces" not in type(options).model_fields or "faces" in options.model_fields_set:
        return config
    if (own := dict(options)["faces"]) is not None and not _holds_six_faces(own):
        return config
    return replace(config, options=options.model_copy(update={"faces": SHARED_FACES}))


def _holds_six_faces(option: object) -> bool:
    try:
        return isinstance(option, str | Path) and len(read_faces(option)) == len(EMOTIONS)
    except MienError:
        return False


class Matched(Mapping):
    """A mapping whose single emotions are scaled to `intensity * strengths`.

    It gives units alone, as a turned head or tints of its own would set one model apart.
    """

    def __init__(self, mapping: Mapping) -> None:
        super().__init__(mapping.options)
        self.unmatched = mapping
        faces = single_faces(mapping, np.outer(_INTENSITIES, np.ones(len(EMOTIONS))))
        lengths = strength(faces)
        shows = lengths > _NOTHING
        self.own: Array = lengths[-1]
        """Each emotion's strength at intensity 1, unmatched."""
        self.strengths = self.own
        room = lengths / np.maximum(faces.max(axis=2), _NOTHING) / _INTENSITIES[:, None]
        self.most: Array = np.where(shows, room, np.inf).min(axis=0)
        """The greatest strengths at which no unit passes 1."""
        self._faintest = faces[shows.argmax(axis=0), np.arange(len(EMOTIONS))]

    def express(self, affect: Affect) -> Expression:
        blend = faces_of(self.unmatched, affect)
        singles = single_faces(self.unmatched, affect.emotions)
        # No factor helps where a model shows nothing yet, so its faintest face stands in.
        shapes = np.where(strength(singles)[..., None] > _NOTHING, singles, self._faintest)
        factors = affect.emotions * self.strengths / np.maximum(strength(shapes), _NOTHING)
        own, wanted = singles.sum(axis=1), (factors[..., None] * shapes).sum(axis=1)
        # A blend keeps some share of each unit of its emotions, and so of their correction.
        # A PAD point's emotions are only a conversion, and must bring in no unit of their own.
        kept = blend if affect.source == "pad" else blend + np.maximum(_FAINT - own, 0)
        share = np.minimum(kept / np.maximum(own, _FAINT), 1)
        return Expression((blend + share * (wanted - own)).clip(0, 1))


def match(mappings: dict[str, Matched]) -> list[str]:
    """Gives each emotion the mappings' median strength, or the most that all of them can reach.

    Returns a warning for each mapping that cannot be matched.
    """
    strengths = np.zeros(len(EMOTIONS))
    for index in range(len(EMOTIONS)):
        if able := [each for each in mappings.values() if each.own[index] > _NOTHING]:
            median = np.median([each.own[index] for each in able])
            strengths[index] = min(median, *(each.most[index] for each in able))
    warnings = []
    for name, each in mappings.items():
        each.strengths = strengths
        if blank := ", ".join(np.array(EMOTIONS)[np.isinf(each.most)]):
            warnings.append(f"The mapping {name} cannot be matched where it has no face: {blank}.")
    return warnings
