"""What mimicry makes of a file, row by row."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mien.core.config.checked import Config, opened
from mien.formats.recordings.detect import open_recording, read_separate_faces
from mien.formats.recordings.recording import Hints
from mien.formats.tables.lazy_rows import blocks
from mien.plugins.appraisal.mimicry import Mimicry
from mien.plugins.input.detector import Detector


def over_time(config: Config) -> Iterator[list[float]]:
    """Rows of t, pleasure, arousal and dominance: what the agent feels at each sample."""
    with opened(config.only(Detector)) as detector, opened(config.only(Mimicry)) as mimicry:
        assert isinstance(detector, Detector)
        assert isinstance(mimicry, Mimicry)
        for sample, _next in pairwise(detector.each_event()):  # the last only marks the end
            mimicry.appraise(sample)
            yield [sample.t, *mimicry.affect(sample.t).pad[0]]


def separate_faces(config: Config) -> Iterator[list[float]]:
    """The same for rows that are unrelated faces; NaN where the detector found none."""
    options = config.only(Detector).options
    assert isinstance(options, Detector.Options)
    source = open_recording(options.path, options.encoding, options.model)
    stills = read_separate_faces(source, Hints(scale=options.scale, confidence=options.confidence))
    with opened(config.only(Mimicry)) as mimicry:
        assert isinstance(mimicry, Mimicry)
        for rows in blocks(len(stills.t)):
            pad = mimicry.read(stills.units, stills.au[rows])
            pad[~stills.tracked[rows]] = np.nan
            yield from np.column_stack([stills.t[rows], pad]).tolist()
