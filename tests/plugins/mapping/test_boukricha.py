"""Ours against Boukricha et al. (2009), section 3.2.2, whose signs it was tuned to."""

import json
from functools import cache

import numpy as np
import pytest
from support.agents import CUBE, at, mapping, play, stage
from support.commands import command
from support.files import ROOT, write
from support.studies import study_file

import mien
from mien.face.repertoire import POSE_UNITS
from mien.lab.study.study import Study
from mien.testing import run_stage

POSITIVE_AND_NEGATIVE = {  # without AU31, AU33 and AU38, which the face cannot show
    "pleasure": ("25 12 13 14 34 55 24 26 22 30 27 51 18", "4 64 15 43 1 10 63 17 54 9"),
    "arousal": ("64 27 25 2 61 62 5 16", "43 63 56 55 18 34 54"),
    "dominance": ("4 9 43 2 27 53 24 54 55 23 29", "1 61 62"),
}
SAD = [{"emotion": "sadness", "hold": 9, "onset": 0, "t": 0.5}]


@cache
def over_the_cube():
    """Each unit as it is shown, so that a head raised and lowered at once counts as neither."""
    faces = mapping("repertoire").express(mien.Affect.from_pad(CUBE))
    levels = {u[:4]: x for u, x in zip(mien.UNITS, faces.au.T, strict=True) if u[-1] != "R"}
    for part, pairs in POSE_UNITS.items():
        for angle, (positive, negative) in pairs.items():
            turn = getattr(faces, part)[angle]
            levels |= {positive: turn.clip(0), negative: (-turn).clip(0)}
    return levels


@pytest.mark.parametrize(("axis", "dimension"), list(enumerate(POSITIVE_AND_NEGATIVE)))
def test_every_unit_has_the_papers_sign_over_the_cube(axis, dimension):
    for sign, numbers in zip((1, -1), POSITIVE_AND_NEGATIVE[dimension], strict=True):
        for unit in (f"AU{int(number):02}" for number in numbers.split()):
            assert sign * np.corrcoef(over_the_cube()[unit], CUBE[:, axis])[0, 1] > 0.02, unit


def frames(events=SAD, **settings):
    config = {"fps": 20, "appraisal": [{"use": "categorical"}], "mapping": {"use": "repertoire"}}
    return play(config, {"combination.idle": False} | settings, events, 1.5)


@pytest.mark.parametrize("by_emotion", [False, True])
def test_a_sad_agent_lowers_its_head_without_a_jump(by_emotion):
    pitches = [frame.head["pitch"] for frame in frames(**{"mapping.by_emotion": by_emotion})]
    assert (pitches[0], pitches[-1]) == pytest.approx((0, -0.25 * 0.35), abs=0.005)
    assert abs(np.diff(pitches)).max() < 0.051


@pytest.mark.parametrize(
    "settings",
    [
        {"mapping.pose": False},
        {"combination.gains": {"emotion": 0}},
        {"mapping.repertoire": str(ROOT / "tests/stored/repertoire-v1.npz")},
    ],
)
def test_the_head_can_be_left_still(settings):
    assert not any(frame.head or frame.gaze for frame in frames(**settings))


def test_the_eyes_keep_their_target_as_the_head_sinks():
    frame = at(frames([{"type": "gaze", "yaw": 0, "pitch": 0}, *SAD]), 1.5)
    assert frame.gaze["pitch"] == pytest.approx(-frame.head["pitch"])
    assert frame.gaze["pitch"] > 0.05


def test_a_tracked_head_is_left_to_the_tracker():
    tracked = {"type": "aus", "au": {}, "head": {"pitch": 0.1}}
    assert at(frames([tracked, *SAD]), 1.5).head["pitch"] == pytest.approx(0.1)


def test_a_study_shows_the_head_too():
    body = '[stimuli]\nemotions = ["sad"]\n[factors]\nmapping = "repertoire"'
    design = Study(study_file(body)).design
    peak = design.frames(design.items[0])[-1]
    assert peak.head["pitch"] == pytest.approx(frames()[-1].head["pitch"], abs=1e-4)


def test_express_prints_the_angles():
    face = json.loads(command("express", "--mapping", "repertoire", "--pad=-0.7,-0.3,1").stdout)
    assert face["head"]["pitch"] == pytest.approx(-face["gaze"]["pitch"], abs=0.01)
    assert face["head"]["pitch"] < -0.1


def test_a_mapping_that_gives_no_number_for_an_angle_is_named():
    class Dizzy(mien.Mapping):
        name = "dizzy"

        def express(self, affect):
            return mien.Expression(np.zeros((1, len(mien.UNITS))), head={"yaw": np.array([np.nan])})

    with pytest.raises(mien.MienError, match="'dizzy' must give a finite angle"):
        run_stage(Dizzy, SAD)


def test_an_unknown_unit_in_a_pose_is_named():
    shipped = stage("mapping", "repertoire").Options().repertoire.read_text("utf-8")
    own = write("own.toml", shipped.replace("AU56 = 0.25", "AU57 = 0.25"))
    with pytest.raises(mien.MienError, match=r"line \d+: .*unknown head or eye unit 'AU57'"):
        mapping("repertoire", repertoire=own)
