"""Reference values for Bui (2004), chapter 6."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from support.agents import mapping, play

import mien

LEVELS = [0.1, 0.3, 0.5, 0.6, 0.8, 0.9, 1]
PLAIN = [0.1048, 0.3103, 0.5, 0.6048, 0.8103, 0.8952, 1]
HALF = [0, 0.0603, 0.25, 0.3548, 0.5, 0.5, 0.5]


@pytest.fixture(scope="module", params=["compiled", "scikit-fuzzy"])
def fuzzy(request):
    return mapping("fuzzy", engine=request.param)


def muscles(fuzzy, **emotions):
    native = fuzzy.express(mien.Affect.from_emotions(emotions)).native_values()
    assert list(native) == [f"m{number}" for number in range(1, 20)]
    return {int(name[1:]): round(level, 3) for name, level in native.items() if level}


@pytest.mark.parametrize(
    ("emotion", "muscle", "expected"),
    [
        ("sadness", 9, PLAIN),
        ("sadness", 17, HALF),
        ("surprise", 19, HALF),
        ("sadness", 3, [0, 0, 0, 0.2162, 0.5603, 0.6452, 0.75]),
    ],
)
def test_the_ladders(fuzzy, emotion, muscle, expected):
    found = [muscles(fuzzy, **{emotion: level}).get(muscle, 0) for level in LEVELS]
    assert found == pytest.approx(expected, abs=0.001)


def full(*numbers):
    return dict.fromkeys(numbers, 1)


@pytest.mark.parametrize(
    ("emotion", "expected"),
    [
        ("sadness", full(9, 13, 14, 15, 18) | {17: 0.5, 3: 0.75}),
        ("joy", full(1, 2, 18)),
        ("anger", full(4, 8, 10, 13, 14, 15, 17)),
        ("fear", full(3, 4, 5, 9, 10, 12, 17) | {13: 0.5, 14: 0.5, 15: 0.5, 19: 0.25}),
        ("disgust", full(6, 11, 12)),
        ("surprise", full(9, 10, 16) | {19: 0.5}),
    ],
)
def test_tables_6_1_to_6_6_at_full_strength(fuzzy, emotion, expected):
    assert muscles(fuzzy, **{emotion: 1}) == expected


@pytest.mark.parametrize(
    ("first", "its", "second", "others"),
    [  # without fear's m19, which does not grow with the fear
        ("surprise", {9, 10, 16}, "fear", {3, 4, 5, 17}),
        ("surprise", {19}, "anger", {13, 14, 15, 17}),
        ("surprise", {9, 10, 16}, "joy", {1, 2, 19}),
        ("surprise", {9, 10, 16}, "disgust", {6, 11, 12}),
        ("fear", {3, 4, 5}, "anger", {13, 14, 15, 17}),
        ("fear", {9, 10, 13, 14, 15, 16, 17}, "joy", {1, 2, 19}),
        ("fear", {3, 4, 5}, "sadness", {9, 13, 14, 15, 17, 18}),
        ("fear", {9, 10, 13, 14, 15, 16, 17}, "disgust", {6, 11, 12}),
        ("anger", {13, 14, 15, 17}, "joy", {1, 2, 19}),
        ("anger", {13, 14, 15, 17}, "sadness", {3}),
        ("anger", {13, 14, 15, 17}, "disgust", {6, 11, 12}),
        ("joy", {1, 2, 19}, "sadness", {3, 4, 5, 17, 18}),
        ("sadness", {3, 4, 5, 17, 18}, "disgust", {6, 11, 12}),
    ],
)
def test_table_6_7_gives_each_emotion_its_muscles(first, its, second, others):
    fuzzy = mapping("fuzzy")
    even = muscles(fuzzy, **{first: 0.75, second: 0.75})
    if first == "fear" and second in ("anger", "sadness"):
        assert even.pop(19) == 0.25
    assert set(even) == its | others
    for stronger, weaker, kept in ((first, second, its), (second, first, others)):
        uneven = muscles(fuzzy, **{stronger: 0.75, weaker: 0.3})
        assert {number for number in even if uneven.get(number) == even[number]} == kept


def test_fear_opens_the_jaw_as_section_6_6_3_says_and_less_than_surprise(fuzzy):
    jaws = [muscles(fuzzy, fear=level)[19] for level in LEVELS]
    assert jaws == sorted(jaws)
    assert jaws[-1] < muscles(fuzzy, surprise=1)[19]
    assert fuzzy.express(mien.Affect.from_emotions({"fear": 1})).units()["AU26"] > 0.2


def test_the_thesis_sample_rule(fuzzy):
    expected = dict.fromkeys((9, 10, 16), 0.25) | dict.fromkeys((3, 4, 5, 17), 0.5)
    assert muscles(fuzzy, surprise=0.25, fear=0.5) == expected


@pytest.mark.parametrize(
    ("emotions", "shown"),
    [
        ({"anger": 0.9, "joy": 0.39}, {"anger": 0.9}),
        ({"sadness": 0.3, "joy": 0.04}, {"sadness": 0.3}),
        ({"joy": 0.6, "disgust": 0.7}, {"disgust": 0.7}),
        ({"joy": 0.7, "disgust": 0.7}, {"joy": 0.7}),
        ({"sadness": 0.7, "surprise": 0.6}, {"sadness": 0.7}),
        ({"anger": 0.8, "joy": 0.7, "fear": 0.6}, {"anger": 0.8, "joy": 0.7}),
    ],
)
def test_mode_selection(fuzzy, emotions, shown):
    assert muscles(fuzzy, **emotions) == muscles(fuzzy, **shown)


def test_a_gap_of_exactly_a_half_is_a_blend(fuzzy):
    assert 1 in muscles(fuzzy, anger=0.8, joy=0.3)


@pytest.mark.slow
def test_the_compiled_engine_is_within_0_002_of_scikit_fuzzy():
    random = np.random.default_rng(0)
    rows = [np.eye(6)[emotion] * level for emotion in range(6) for level in random.random(8)]
    for pair in combinations(range(6), 2):
        rows += [np.eye(6)[list(pair)].T @ random.random(2) for _ in range(4)]
    affect = mien.Affect.from_emotions(rows)
    ours, theirs = (
        mapping("fuzzy", engine=e).express(affect) for e in ("compiled", "scikit-fuzzy")
    )
    assert max(abs(ours.native[name] - theirs.native[name]).max() for name in ours.native) < 0.002


def test_a_change_of_mode_makes_the_baseline_jump_and_not_the_channels():
    def largest_step(combination):
        config = {"appraisal": [{"use": "categorical"}], "mapping": {"use": "fuzzy"}}
        config["combination"] = {"use": combination, "idle": False}
        events = [{"emotion": "anger", "hold": 3}, {"t": 1, "emotion": "joy"}]
        frames = play(config, events=events)
        return max(abs(a.au[u] - b.au[u]) for a, b in pairwise(frames) for u in mien.UNITS)

    assert largest_step("additive") > 0.9
    assert largest_step("channels") < 0.14
