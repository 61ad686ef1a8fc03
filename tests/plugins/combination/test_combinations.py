from itertools import pairwise

import pytest
from support.agents import at, stage

from mien.testing import run_stage

Channels, Additive = stage("combination", "channels"), stage("combination", "additive")
STILL = {"idle": False}


def sample(t, level, **more):
    return {"t": t, "type": "aus", "au": {"AU12": level}, **more}


def test_an_idle_face_blinks_fully_and_moves_a_little():
    frames = run_stage(Channels, duration=60, fps=30)
    shut = [frame.au["AU45L"] == 1 for frame in frames]
    assert 10 <= sum(now and not before for before, now in pairwise(shut)) <= 30
    assert {unit for frame in frames for unit in frame.au} == {"AU45L", "AU45R"}
    assert 0.01 < max(abs(frame.head["yaw"]) for frame in frames) < 0.05
    assert 0.02 < max(abs(frame.gaze["yaw"] + frame.head["yaw"]) for frame in frames) < 0.1


def test_without_idle_the_face_is_still():
    frames = run_stage(Channels, options=STILL, duration=20, fps=30)
    assert not any(frame.au or frame.head or frame.gaze for frame in frames)


def test_channels_takes_the_stronger_where_additive_sums():
    events = [{"emotion": "joy", "intensity": 0.5}, sample(0, 0.5)]
    merged = at(run_stage(Channels, events, options=STILL), 0.5)
    felt = merged.channels["emotion"]["AU12L"]
    assert 0 < felt < merged.au["AU12L"] == merged.channels["tracked"]["AU12L"] == 0.5
    assert at(run_stage(Additive, events, options=STILL), 0.5).au["AU12L"] == felt + 0.5
    events[1] = sample(0, 0.9)
    assert at(run_stage(Additive, events, options=STILL), 0.5).au["AU12L"] == 1


def test_idle_motion_gives_way_to_what_a_tracker_reports():
    tracked = {"type": "aus", "au": {"AU45": 0}, "head": {"yaw": 0.2}, "gaze": {}}
    frames = run_stage(Channels, [{"t": t / 10, **tracked} for t in range(200)], duration=19)
    assert all((f.au, f.head, f.gaze) == ({}, {"yaw": 0.2}, {}) for f in frames)
    lips_only = run_stage(Channels, [sample(t / 10, 0.5) for t in range(200)], duration=19)
    assert any(frame.au["AU45L"] == 1 for frame in lips_only)


def test_samples_are_met_exactly_and_joined_by_lines():
    frames = run_stage(Channels, [sample(0, 0.2), sample(0.1, 0.8)], options=STILL)
    assert [at(frames, t).au["AU12L"] for t in (0, 0.05, 0.1)] == pytest.approx([0.2, 0.5, 0.8])


def test_a_lone_sample_is_taken_up_held_and_let_go_without_a_jump():
    frames = run_stage(Channels, [sample(1, 1)], options=STILL)
    levels = [frame.au["AU12L"] for frame in frames]
    assert [at(frames, t).au["AU12L"] for t in (1, 1.2, 3)] == pytest.approx([0, 1, 1])
    assert levels[-1] == pytest.approx(0)
    assert max(abs(now - before) for before, now in pairwise(levels)) < 0.15


def test_the_tracked_channel_can_be_switched_off():
    frames = run_stage(Channels, [sample(0, 1)], options=STILL | {"tracked": False}, duration=1)
    assert not any(frame.au for frame in frames)
