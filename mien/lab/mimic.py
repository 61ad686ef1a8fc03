"""What mimicry makes of a file, row by row."""

import numpy as np

from mien.core.config import Config, opened
from mien.face.units import Array
from mien.files import Source
from mien.formats.detector import read_faces
from mien.formats.recording import Hints
from mien.plugins.appraisal.mimicry import Mimicry
from mien.plugins.input.detector import Detector


def course(config: Config) -> Array:
    """Rows of t, pleasure, arousal and dominance: what the agent feels at each sample."""
    rows = []
    with opened(config.only(Detector)) as detector, opened(config.only(Mimicry)) as mimicry:
        assert isinstance(detector, Detector)
        assert isinstance(mimicry, Mimicry)
        *samples, _the_end = detector.read(detector.busy_until)
        for sample in samples:
            mimicry.appraise(sample)
            rows.append([sample.t, *mimicry.affect(sample.t).pad[0]])
    return np.array(rows)


def separate_faces(config: Config) -> Array:
    """The same for rows that are unrelated faces; NaN where the detector found none."""
    options = config.only(Detector).options
    assert isinstance(options, Detector.Options)
    source = Source.read(options.path, options.encoding)
    stills = read_faces(source, Hints(scale=options.scale, confidence=options.confidence))
    with opened(config.only(Mimicry)) as mimicry:
        assert isinstance(mimicry, Mimicry)
        pad = mimicry.read(stills.units, stills.au)
    pad[~stills.tracked] = np.nan
    return np.column_stack([stills.t, pad])
