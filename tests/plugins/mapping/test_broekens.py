"""Reference values for Broekens, Qu and Brinkman (2012)."""

import math
import re

import numpy as np
import pytest
from support.agents import CUBE, at, mapping, stage
from support.files import write

import mien
from mien.testing import run_stage

Categorical, Vectors = stage("appraisal", "categorical"), stage("mapping", "vectors")
TABLE_1 = Vectors.Options().features.read_text("utf-8")
EACH = mien.Affect.from_emotions(np.eye(6))


def joy(**more):
    return {"type": "emotion", "name": "joy", **more}


def course(events, times, **options):
    frames = run_stage(Categorical, events, options=options, duration=max(times), fps=20)
    return [at(frames, t).emotions["joy"] for t in times]


def native(gain=1, **emotions):
    events = [{"emotion": name, "intensity": level} for name, level in emotions.items()]
    return at(run_stage(Vectors, events, options={"gain": gain}), 0.5).native


def test_onset_hold_and_decay_are_linear():
    times = [0, 0.2, 0.4, 0.55, 0.7, 0.85, 1]
    assert course([joy()], times, mood_time=0) == pytest.approx([0, 0.5, 1, 1, 1, 0.5, 0])


def test_the_emotion_falls_to_the_mood_which_is_its_running_average():
    # The envelope's area is 0.65 s, and the time constant 60 s.
    rising, held, ended, later = course([joy()], [0.2, 0.7, 1, 61])
    assert (rising, held) == pytest.approx((0.5, 1))
    assert ended == pytest.approx(0.65 / 60, rel=0.01)
    assert later == pytest.approx(ended / math.e)


def test_a_new_event_starts_from_the_current_level():
    events = [joy(), joy(t=0.2, intensity=0.1)]
    assert course(events, [0.2, 0.4, 0.6]) == pytest.approx([0.5, 0.3, 0.1])


def test_timing_is_set_in_the_config_and_for_each_event():
    assert course([joy()], [0.5, 2.9], onset=1, hold=2) == pytest.approx([0.5, 1])
    assert course([joy(onset=0, hold=0, decay=2)], [0, 1], mood_time=0) == pytest.approx([1, 0.5])


def test_neutral_calms_every_emotion():
    events = [joy(hold=60), {"t": 30, "emotion": "Neutral"}]
    assert course(events, [30, 30.2, 30.4]) == pytest.approx([1, 0.5, 0])
    assert course(events, [32])[0] < 0.005


def test_extreme_timings_neither_crash_nor_run_for_ever():
    assert course([joy(onset=5e-324)], [0.1]) == [1]
    with pytest.raises(mien.MienError, match=r"'categorical' goes on for 1.2e\+06 s"):
        run_stage(Categorical, [joy(hold=6e5, decay=6e5)])


def test_the_evil_blend():
    features = native(joy=0.5, anger=0.5)
    assert len(features) == 18
    assert features["LipCornerLeft"] == pytest.approx([-0.0025, 0.0025, -0.0035])
    assert features["BrowInnerLeft"] == pytest.approx([0, -0.0065, 0.006])


def test_gain_scales_the_vectors():
    assert native(2.4, surprise=1)["Jaw"] == pytest.approx([-0.012, 0, 0.024])


@pytest.mark.parametrize("emotion", ["joy", "sadness", "anger", "fear", "disgust", "surprise"])
def test_the_table_is_symmetric_but_for_the_lower_lip_in_disgust(emotion):
    features = native(**{emotion: 1})
    lopsided = [
        name
        for name, vector in features.items()
        if name.endswith("Left")
        and not np.allclose(np.multiply(vector, (1, -1, 1)), features[name[:-4] + "Right"])
    ]
    assert lopsided == (["LipLowerLeft"] if emotion == "disgust" else [])


def test_the_mood_is_shown_with_the_jaw_closed():
    frames = run_stage(Vectors, [{"emotion": "surprise", "hold": 40}], duration=42, fps=5)
    held, mood = at(frames, 40), at(frames, 42)
    assert held.native["Jaw"] == pytest.approx([-0.005, 0, 0.01])
    assert held.au["AU26"] > 0.4
    assert mood.emotions["surprise"] > 0.4
    assert mood.au["AU02L"] > 0.3
    assert (mood.native["Jaw"], mood.au["AU26"]) == ([0, 0, 0], 0)


def edited(table):
    return mapping("vectors", features=write("own.toml", table)).express(EACH)


@pytest.mark.parametrize("factor", [0, 0.5, 1])
def test_the_units_grow_with_the_table_in_use(factor):
    table = re.sub(r"0\.\d+", lambda number: f"{factor * float(number[0]):f}", TABLE_1)
    assert edited(table).au == pytest.approx(factor * mapping("vectors").express(EACH).au)


def test_emotions_that_swap_their_vectors_swap_their_units():
    table = TABLE_1.replace("[joy]", "[x]").replace("[fear]", "[joy]").replace("[x]", "[fear]")
    assert edited(table).au == pytest.approx(
        mapping("vectors").express(EACH).au[[3, 1, 2, 0, 4, 5]]
    )


@pytest.mark.parametrize(
    ("features", "emotion", "gone", "kept"),
    [
        ("Brow", "sadness", "AU01L AU04L AU02L", "AU15L"),
        ("Brow", "surprise", "AU01L AU02L", "AU26"),
        ("LipCorner", "joy", "AU12L", "AU06L"),
        ("Jaw", "surprise", "AU26", "AU02L"),
        (r"\w+Right", "joy", "AU12R AU06R", "AU12L"),
    ],
)
def test_features_that_are_stilled_lose_their_units(features, emotion, gone, kept):
    faces = edited(re.sub(rf"({features}\w*) = .*", r"\1 = [0, 0, 0]", TABLE_1))
    au = faces.units(mien.EMOTIONS.index(emotion))
    assert max(au[unit] for unit in gone.split()) < 0.2
    assert au[kept] > 0.45


def test_a_new_vector_brings_its_unit_to_that_emotion_alone():
    faces = edited(TABLE_1.replace("OuterLeft = [0, 0, 0]", "OuterLeft = [0, 0, -0.005]", 1))
    assert faces.units()["AU02L"] > 0.5 > 0.1 > faces.units()["AU02R"]
    assert faces.au[1:] == pytest.approx(mapping("vectors").express(EACH).au[1:])


def test_a_misspelt_feature_is_named(caplog):
    edited(TABLE_1.replace("CheekLeft", "CheekLft", 1))
    assert "did you mean 'CheekLeft'" in caplog.text


def intensities(affect):
    fired = mapping("vectors", from_pad="distance").explain(affect)
    return [fired[f"the vectors of {name}"] for name in mien.EMOTIONS]


def test_by_the_papers_rule_intensities_fall_with_the_distance_to_each_point():
    for index, point in enumerate(EACH.pad):
        assert intensities(mien.Affect.from_pad(point))[index] == 1
        assert intensities(mien.Affect.from_pad(point / 2))[index] == pytest.approx(0.5)
    assert not any(intensities(mien.Affect.from_pad([0, 0, 0])))
    assert intensities(mien.Affect.from_pad(EACH.pad[2]))[4] > 0.5  # anger lies near disgust
    assert intensities(mien.Affect.from_emotions({"anger": 1})) == [0, 0, 1, 0, 0, 0]


def test_by_distance_the_face_shows_an_emotion_only_near_its_point():
    faces = mapping("vectors", from_pad="distance").express(mien.Affect.from_pad(CUBE))
    is_near = np.linalg.norm(CUBE - EACH.pad[0], axis=1) < np.linalg.norm(EACH.pad[0]) - 1e-9
    assert ((faces.au[:, mien.UNITS.index("AU12L")] > 1e-9) == is_near).all()
