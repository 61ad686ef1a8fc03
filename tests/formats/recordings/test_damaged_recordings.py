"""Any bytes give a recording or our own error."""

import tracemalloc
from contextlib import suppress
from random import Random

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.agents import stage
from support.files import write
from support.recordings import FILES, damaged

import mien

pytestmark = pytest.mark.filterwarnings("error")

OPTIONS = ({}, {}, {"calibrate": True}, {"fps": 25, "scale": 5})


def first_minute(data, **options):
    kind, path = stage("input", "detector"), write("file", data)
    with suppress(mien.MienError):
        kind.recognises(path)
    detector = kind(kind.Options(path=path, **options))
    try:
        detector.open()
    except mien.MienError as error:
        assert str(error).startswith("file")
        return None
    assert 0 <= detector.busy_until <= 7 * 86_400
    return detector.read(60)  # what `open` lets pass must play


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_plays_or_is_refused(name):
    assert any(any(event.au.values()) for event in first_minute(FILES[name]))
    random = Random(name)
    plays = [
        first_minute(damaged(FILES[name], random), **random.choice(OPTIONS)) is not None
        for _ in range(40)
    ]
    assert not all(plays)


@pytest.mark.slow
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(sorted(FILES)), st.integers(0, 200), st.binary() | st.text().map(str.encode))
def test_any_bytes_after_any_start_play_or_are_refused(name, kept, rest):
    first_minute(FILES[name][:kept] + rest)


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("OpenFace 2", b"0.08,", b"1e12,"),
        ("OpenFace 1", b"\n3,", b"\n1e12,"),
        ("FACET", b"\t80\t", b"\t1e12\t"),
        ("FaceReader", b"00:00:00.080", b"1e12"),
        ("Affdex", b"0.08,", b"1e308,"),
        ("MediaPipe lines", b'"frame": 2', b'"frame": 1e12'),
        ("fap", b"\n2 ", b"\n1e12 "),
        ("fap", b"\n2 ", b"\n14000000 "),  # six days of poses to fill in
    ],
)
def test_a_mistyped_time_is_refused_without_making_room_for_it(name, right, wrong):
    assert first_minute(FILES[name])
    tracemalloc.start()
    try:
        assert first_minute(FILES[name].replace(right, wrong)) is None
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
