"""`corners` and `pad`: reference values for Courgeon, Martin and Jacquemin (2008)."""

import math

import pytest
from support.agents import at, mapping, play
from support.files import write

import mien


def point(t=0, pleasure=1, arousal=1, dominance=1):
    return {"t": t, "type": "pad", "pleasure": pleasure, "arousal": arousal, "dominance": dominance}


def impulse(t, valence):
    return {"t": t, "type": "impulse", "valence": valence}


def run(events, duration=None, fps=60, use="corners", **options):
    config = {"fps": fps, "detail": True, "appraisal": [{"use": "pad", **options}]}
    config |= {"mapping": {"use": use}, "combination": {"idle": False}}
    return play(config, events=events, duration=duration)


def active(pad):
    native = mapping("corners").express(mien.Affect.from_pad(pad)).native_values()
    assert len(native) == 8
    return {name: level for name, level in native.items() if level}


def test_a_corner_activates_itself_and_a_third_of_its_neighbours():
    third = pytest.approx(1 / 3)
    assert active([1, 1, 1]) == {"joy": 1, "admiration": third, "relief": third, "anger": third}


@pytest.mark.parametrize(
    ("name", "signs"),
    [
        *[("admiration", "++-"), ("relief", "+-+"), ("satisfaction", "+--"), ("anger", "-++")],
        *[("fear", "-+-"), ("reproach", "--+"), ("distress", "---")],
    ],
)
def test_the_corners_places(name, signs):
    assert active([int(sign + "1") for sign in signs])[name] == 1


@pytest.mark.parametrize(
    ("point", "shown", "absent"),
    [  # The faces are ours, and were tuned by eye.
        ((1, 1, 1), "AU12L AU06L", "AU04L AU15L AU05L"),
        ((1, 1, -1), "AU12L AU01L AU02L", "AU04L AU15L AU20L"),
        ((1, -1, 1), "AU12L AU43L AU25", "AU04L AU15L AU05L"),
        ((1, -1, -1), "AU12L AU06L AU24L", "AU04L AU15L AU05L AU25"),
        ((-1, 1, 1), "AU04L AU07L AU23", "AU12L AU01L"),
        ((-1, 1, -1), "AU01L AU05L AU20L", "AU12L AU43L"),
        ((-1, -1, 1), "AU04L AU14L AU24L", "AU12L AU01L"),
        ((-1, -1, -1), "AU01L AU15L AU17", "AU12L AU05L"),
    ],
)
def test_each_corner_has_the_units_of_its_name(point, shown, absent):
    au = mapping("corners").express(mien.Affect.from_pad(point)).units()
    assert min(au[unit] for unit in shown.split()) > 0.35
    assert max(au[unit] for unit in absent.split()) < 0.1


@pytest.mark.parametrize("point", [(0.2, 0.2, -0.1), (0.4, 0.2, -0.3), (1, 1, -1)])
def test_hope_gratitude_and_admiration_smile_and_do_not_stare(point):
    au = mapping("corners").express(mien.Affect.from_pad(point)).units()
    assert au["AU12L"] > 2 * max(au["AU05L"], au["AU26"])


def test_anger_flushes_and_fear_pales():
    angry, afraid = (run([point(0, -1, 1, dominance)])[-1].skin for dominance in (1, -1))
    assert angry["flush"] > angry["pallor"]
    assert afraid["pallor"] > afraid["flush"]


def test_the_neutral_profile_reaches_the_point_and_the_run_ends_there():
    last = run([point(1, -0.5, 0.6, 0.3)])[-1]
    assert last.pad == pytest.approx((-0.5, 0.6, 0.3))
    assert (last.vocabulary, last.felt["anger"]) == ("corners", pytest.approx(1.4 / 3))
    assert last.t < 1.5


@pytest.mark.parametrize(("rate", "seconds"), [(1, 1 / 6), (0.01, 100 / 6)])
def test_a_full_swing_takes_a_sixth_of_a_second_over_the_rate(rate, seconds):
    profile = write("mine.toml", f"attack = {rate}\ndecay = {rate}")
    frames = run([point(), point(20, 0, 0, 0)], profile=profile)
    times = (seconds / 2, seconds, 20 + seconds / 2, 20 + seconds)
    assert [at(frames, t).felt["joy"] for t in times] == pytest.approx([0.5, 1, 0.5, 0], abs=1e-6)


def test_a_profile_of_ones_own_has_a_curve_for_each_corner():
    profile = write("mine.toml", "[joy]\ncurve = [[0.25, 0], [0.75, 0], [1, 0.8]]")
    felt = run([point(0, 0.5, 0.5, 0.5)], profile=profile)[-1].felt
    assert (felt["joy"], felt["relief"]) == pytest.approx((0.1, 1 / 6))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nattack = 0", "line 2: attack should be greater than 0"),
        ("[joi]\nattack = 1", "line 1: unknown key 'joi'; did you mean 'joy'"),
        ("[joy]\ncurve = [[0, 0], [0.5, 1], [0.9, 1]]", "line 2: .*x must be 1"),
    ],
)
def test_a_wrong_profile_is_explained(text, message):
    with pytest.raises(mien.MienError, match=message):
        run([], profile=write("mine.toml", text))


@pytest.mark.parametrize("use", ["corners", "vectors"])
def test_the_shipped_profiles_do_what_their_names_say_with_any_mapping(use):
    def shown(profile, t, sign=1):
        frames = run([point(0, 0.4 * sign, 0.25 * sign, 0.2 * sign)], t, use=use, profile=profile)
        return frames[-1].au["AU12L" if sign > 0 else "AU15L"]

    assert shown("low", 5) < shown("neutral", 5) < shown("high", 5)
    assert shown("slow", 0.05) < shown("neutral", 0.05) < shown("fast", 0.05)
    assert shown("negative", 5) < shown("neutral", 5) < shown("positive", 5)
    assert shown("positive", 5, -1) < shown("neutral", 5, -1) < shown("negative", 5, -1)


def test_corners_shows_the_profiles_own_activations_and_other_appraisals_too():
    frame = run([point()], profile="positive")[-1]
    assert frame.felt["anger"] < 0.2 < 0.4 < frame.felt["relief"]  # both 1/3 in `neutral`
    assert frame.native["anger"] == pytest.approx(frame.felt["anger"], abs=1e-6)
    both = {"appraisal": [{"use": "pad"}, {"use": "categorical"}], "mapping": {"use": "corners"}}
    assert at(play(both, events=[{"emotion": "joy"}]), 0.5).au["AU12L"] > 0.5


@pytest.mark.parametrize("valence", [0.6, -0.6])
def test_an_impulse_pushes_the_point_and_fades(valence):
    frames = run([point(0, 0, 0, 0.3), impulse(1, valence)], fade=2)
    left = 0.6 * math.exp(-1)
    assert at(frames, 3).pad == pytest.approx((math.copysign(left, valence), left, 0.3))
    assert frames[-1].pad == pytest.approx((0, 0, 0.3), abs=0.003)


def test_impulses_add_up_and_cancel():
    assert at(run([impulse(0, 0.3), impulse(0, 0.3)]), 1).pad == at(run([impulse(0, 0.6)]), 1).pad
    assert not any(frame.au for frame in run([impulse(0, 0.5), impulse(0, -0.5)], 1))


def test_the_frame_rate_does_not_change_the_course():
    events = [impulse(0.03, 0.9), point(0.41, -0.5, 0.2, 0), impulse(0.77, -0.4)]
    fine, coarse = (run(events, 4, fps, profile="slow") for fps in (70, 7))
    for frame in coarse:
        assert frame.pad == pytest.approx(fine[frame.seq * 10].pad, abs=1e-9)
