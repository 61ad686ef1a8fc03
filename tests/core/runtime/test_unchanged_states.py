"""What has not changed is not worked out again, and what has changed always is."""

import numpy as np
import pytest

import mien
from mien.core.config.checked import check
from mien.core.config.draft import Draft
from mien.plugins.mapping.vectors import Vectors

CONFIG = {"appraisal": [{"use": "categorical", "mood_time": 2}, {"use": "pad", "fade": 0.1}]}
EVENTS = [
    {"type": "emotion", "name": "joy", "onset": 0},
    {"type": "pad", "pleasure": -0.6, "arousal": 0.7},
    {"type": "display", "name": "fear", "mask": "joy"},
    {"type": "impulse", "valence": 0.8},
    {"type": "emblem", "name": "disgust", "duration": 0.5},
    {"type": "pad"},
    {"type": "emotion", "name": "neutral"},
]


def test_an_agent_that_skips_work_gives_the_frames_of_one_that_does_it_all():
    # With an observer every stage is called for every frame.

    config = check(Draft.load(CONFIG))
    with mien.Agent(config) as quick, mien.Agent(config, lambda *call: None) as thorough:
        for event in EVENTS:
            quick.send(event)
            thorough.send(event)
            for _ in range(30):
                assert quick.step(0.05) == thorough.step(0.05)


def test_a_face_at_rest_is_mapped_once(monkeypatch):
    calls, express = [], Vectors.express
    monkeypatch.setattr(Vectors, "express", lambda *given: calls.append(1) or express(*given))
    with mien.Agent.from_config(CONFIG) as agent:
        for _ in range(20):
            agent.step(0.05)
        assert len(calls) == 1
        agent.send({"type": "pad", "pleasure": 0.8})
        assert [agent.step(0.05).pad[0] for _ in range(20)][-1] == pytest.approx(0.8)


def test_a_mood_goes_on_fading():
    with mien.Agent.from_config(CONFIG) as agent:
        agent.send({"type": "emotion", "name": "joy"})
        first = agent.step(2).emotions["joy"]
        moods = [agent.step(0.1).emotions["joy"] for _ in range(200)]
    assert first > 0.1
    assert moods == pytest.approx(first * np.exp(-np.arange(1, 201) / 20))


def test_a_program_that_changes_what_it_is_given_does_not_change_later_frames():
    with mien.Agent.from_config(
        CONFIG | {"combination": {"use": "channels", "idle": False}}
    ) as agent:
        agent.send({"type": "pad", "pleasure": -0.6, "arousal": 0.7})
        agent.step(1)
        before = agent.step(1).to_dict()
        agent.subscribe("affect", lambda affect: affect.emotions.fill(0))
        agent.subscribe("expression", lambda expression: expression.au.fill(0))
        frame = agent.step(1)
        for levels in (frame.au, frame.emotions, frame.felt, frame.skin):
            assert levels
            levels.clear()
        agent.send({"type": "display", "name": "joy", "show": 0.5})
        assert agent.step(1).to_dict() | {"t": 2, "seq": 2} == before
