import numpy as np
import pytest
from helpers import stage
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mien

MAPPINGS = [("vectors", {}), ("prototypes", {}), ("prototypes", {"blend": "maximum"})]


def opened(name, options):
    kind = stage("mapping", name)
    mapping = kind(kind.Options(**options))
    mapping.open()
    return mapping


def face(name, options, **emotions):
    return opened(name, options).express(mien.Affect.from_emotions(emotions)).units()


@pytest.mark.parametrize(("name", "options"), MAPPINGS)
def test_neutral_gives_neutral(name, options):
    assert face(name, options) == {}


@pytest.mark.parametrize(("name", "options"), MAPPINGS)
@given(rows=arrays(float, (5, 6), elements=st.floats(0, 1)))
def test_a_batch_equals_its_rows_and_stays_in_range(name, options, rows):
    mapping = opened(name, options)
    batch = mapping.express(mien.Affect.from_emotions(rows))
    assert ((batch.au >= 0) & (batch.au <= 1)).all()
    for index, row in enumerate(rows):
        alone = mapping.express(mien.Affect.from_emotions(row))
        assert np.allclose(alone.au[0], batch.au[index])
        for key, values in alone.native.items():
            assert np.allclose(values[0], batch.native[key][index])


@pytest.mark.parametrize(
    ("emotion", "units"),
    [
        ("joy", {6, 12}),
        ("sadness", {1, 4, 15}),
        ("anger", {4, 5, 7, 23}),
        ("fear", {1, 2, 4, 5, 7, 20, 26}),
        ("disgust", {9, 15, 16}),
        ("surprise", {1, 2, 5, 26}),
    ],
)
def test_the_prototypes_are_the_emfacs_ones(emotion, units):
    assert {int(unit[2:4]) for unit in face("prototypes", {}, **{emotion: 1})} == units


def test_average_and_maximum():
    assert face("prototypes", {}, joy=0.4)["AU12L"] == pytest.approx(0.4)
    average = face("prototypes", {}, joy=1, sadness=0.5)
    assert (average["AU12L"], average["AU15L"]) == pytest.approx((2 / 3, 1 / 3))
    maximum = face("prototypes", {"blend": "maximum"}, surprise=0.8, sadness=0.5)
    assert (maximum["AU01L"], maximum["AU15L"]) == pytest.approx((0.8, 0.5))
