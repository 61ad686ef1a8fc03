"""ParleE (Bui 2004, chapter 5), driven by `outcome` events."""

import json
import math
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from support.agents import at, play
from support.commands import MIEN, command
from support.files import ROOT, write
from support.machine import eventually

import mien
from mien.plugins.appraisal.occ.options import EMOTIONS

FRIENDS = {"agents": {"ann": 0.5, "bob": -0.5}}


def outcome(before, after, likelihood=0.2, **more):
    odds = {"before": before, "after": after, "likelihood": likelihood}
    return {"type": "outcome", "goal": "win", **odds, **more}


def config(**options):
    return {"fps": 10, "appraisal": [{"use": "occ", **options}], "combination": {"idle": False}}


def felt(*events, **options):
    """What is felt at the last event."""
    return dict(play(config(**options), events=events, duration=events[-1].get("t", 0))[-1].felt)


def near(levels):
    return pytest.approx(levels, abs=1e-4)


def test_the_reference_impulses():
    assert felt(outcome(0.4, 0.7)) == near({"joy": 0.2683, "hope": 0.2, "surprise": 0.3})
    bad = {"distress": 0.192, "fear": 0.4, "surprise": 0.3}
    assert felt(outcome(0.4, 0.1)) == near(bad)
    assert felt(outcome(0.4, 0.1, actor="ann")) == near(bad | {"anger": 0.2683})


TABLE_5_3 = {
    "joy": (outcome(0.2, 0.5, 0.75), {"joy": 0.15}),
    "distress": (outcome(0.9, 0.5, 0.5), {"distress": 0.1}),
    "happy_for": (outcome(0.2, 0.5, 0.75, owner="ann"), {"happy_for": 0.075}),
    "sorry_for": (outcome(0.9, 0.5, 0.5, owner="ann"), {"sorry_for": 0.05}),
    "resentment": (outcome(0.2, 0.5, 0.75, owner="bob"), {"resentment": 0.075}),
    "gloating": (outcome(0.9, 0.5, 0.5, owner="bob"), {"gloating": 0.05}),
    "hope": (outcome(0.8, 0.8, 1), {"hope": 0.3}),
    "fear": (outcome(0.1, 0.1, 1), {"fear": 0.4}),
    "satisfaction": (outcome(0.8, 1, 1), {"satisfaction": 0.3}),
    "fears_confirmed": (outcome(0.1, 0, 1), {"fears_confirmed": 0.4}),
    "relief": (outcome(0.1, 1, 1), {"relief": 0.4}),
    "disappointment": (outcome(0.8, 0, 1), {"disappointment": 0.3}),
    "pride": (outcome(0.5, 0.5, 1, actor="self", praiseworthiness=0.6), {"pride": 0.6}),
    "self_reproach": (
        outcome(0.5, 0.5, 1, actor="default", praiseworthiness=-0.6),
        {"self_reproach": 0.6},
    ),
    "appreciation": (
        outcome(0.5, 0.5, 1, actor="ann", praiseworthiness=0.6),
        {"appreciation": 0.6},
    ),
    "reproach": (outcome(0.5, 0.5, 1, actor="ann", praiseworthiness=-0.6), {"reproach": 0.6}),
}


@pytest.mark.parametrize("row", TABLE_5_3)
def test_each_row_of_table_5_3_raises_its_emotion_alone(row):
    event, levels = TABLE_5_3[row]
    assert felt(event, **FRIENDS) == near(levels)


@pytest.mark.parametrize(
    ("actor", "before", "worth", "compound"),
    [
        ("ann", 0.8, -0.5, "anger"),
        ("ann", 0.2, 0.5, "gratitude"),
        ("self", 0.2, 0.5, "gratification"),
        ("self", 0.8, -0.5, "remorse"),
    ],
)
def test_the_compounds_of_table_5_2_need_both_parts(actor, before, worth, compound):
    event = outcome(before, 0.5, 0.75, actor=actor)
    assert felt(event | {"praiseworthiness": worth})[compound] == near(0.15)
    assert compound not in felt(event | {"praiseworthiness": -worth})


def test_importance_scales_and_saturation_limits():
    assert felt(outcome(0.4, 0.7), goals={"Win": 2})["joy"] == near(0.5367)
    assert felt(outcome(0.4, 0.7), goals={"win": 9}, saturation={"joy": 0.8})["joy"] == 0.8


@pytest.mark.parametrize(
    ("options", "event", "emotion", "level"),
    [
        ({"personality": "sensitive"}, outcome(0.4, 0.7), "hope", 0.2**0.6),
        ({"personality": "optimistic"}, outcome(0.4, 0.7), "joy", 0.3**0.6 * 0.8**0.5),
        ({"personality": "optimistic"}, outcome(0.4, 0.1), "distress", 0.3**1.4 * 0.64),
        ({"personality": "pessimistic"}, outcome(0.4, 0.1), "distress", 0.3**0.6 * 0.64),
        ({"personality": "realistic"}, outcome(0.4, 0.7), "hope", 0.7**1.4 - 0.5),
        ({"traits": {"feeling_focus": 1}, **FRIENDS}, TABLE_5_3["happy_for"][0], "happy_for", 0.15),
    ],
)
def test_personality_follows_section_5_6_5(options, event, emotion, level):
    assert felt(event, **options)[emotion] == near(level)


def test_emotions_decay_by_the_second_then_linger_as_moods():
    def course(fps=10, **options):
        return play(config(**options) | {"fps": fps}, events=[outcome(0, 0.8, 0)], duration=18)

    frames = course()
    assert [at(frames, t).felt["joy"] for t in (0, 3, 9, 18)] == near([0.8, 0.4, 0.1, 0.05])
    assert at(course(fps=50), 3).felt == pytest.approx(at(frames, 3).felt)
    assert at(frames, 18).emotions["joy"] == near(0.025)
    sensitive = course(personality="sensitive")
    assert at(sensitive, 3).felt["joy"] / sensitive[0].felt["joy"] > 0.6


def test_joy_damps_distress_but_a_mood_does_not():
    good, bad = outcome(0.1, 0.5, 0), outcome(0.9, 0.5, 0)
    assert felt(good, bad)["distress"] == near(0.4 * (1 - 0.4 * 0.5))
    assert felt(good, bad, threshold={"joy": 0.5})["distress"] == near(0.4)


@pytest.mark.parametrize(
    ("drive", "event", "emotion", "is_stronger"),
    [
        ("fatigue", outcome(0.56, 0.5, 0), "sadness", True),
        ("fatigue", outcome(0.44, 0.5, 0), "joy", False),
        ("pain", outcome(0.44, 0.44, 1), "fear", True),
        ("hunger", outcome(0.44, 0.5, 0), "joy", False),
        ("thirst", outcome(0.56, 0.5, 0), "sadness", False),
    ],
)
def test_the_body_moves_the_thresholds(drive, event, emotion, is_stronger):
    def shown(level):
        events = [{"type": "body", drive: level}, event]
        return play(config(onset=0), events=events, duration=0)[0].emotions[emotion]

    assert shown(1) > 1.2 * shown(0) if is_stronger else shown(1) < 0.8 * shown(0)


def test_liking_grows_with_help_and_feedback_sets_standards():
    helped = outcome(0.1, 0.5, 1, actor="cy")
    theirs = outcome(0, 1, 0, owner="cy")
    assert "happy_for" not in felt(theirs)
    assert felt(helped, helped, theirs)["happy_for"] == near(0.08)
    told = [{"type": "feedback", "action": "Lie", "value": value} for value in (-1, -0.4)]
    assert felt(*told, outcome(0.5, 0.5, 1, actor="me", action="lie")) == near(
        {"self_reproach": 0.7}
    )


@pytest.mark.parametrize(
    "mapping", ["vectors", "fuzzy", "units", "repertoire", "corners", "prototypes"]
)
def test_every_mapping_shows_it(mapping):
    def face(event):
        frame = play(config() | {"mapping": {"use": mapping}}, events=[event], duration=2)[-1]
        assert frame.vocabulary == "occ"
        return frame

    glad, sad = face(outcome(0, 0.9, 0)), face(outcome(0.9, 0, 0))
    assert glad.pad[0] > 0.3 > -0.3 > sad.pad[0]
    assert glad.au["AU12L"] > sad.au["AU12L"] + 0.1
    assert max(sad.au.values()) > 0.15


def views(felt):
    write("me.json", json.dumps({"format": "mien agent state", "v": 1, "felt": felt}))
    frame = play(config(state="me.json", save=False, onset=0), duration=0)[0]
    return frame, mien.Affect.from_emotions(frame.emotions).pad[0]


@pytest.mark.parametrize("emotion", EMOTIONS)
def test_both_views_of_an_emotion_have_one_sign_and_one_strength(emotion):
    frame, point = views({emotion: 0.78})
    assert frame.pad[0] * point[0] > 0
    assert math.hypot(*frame.pad) == pytest.approx(math.hypot(*point))


def test_many_reasons_for_joy_do_not_outvote_a_stronger_distress_in_pad():
    frame, point = views({"joy": 0.3, "gratitude": 0.3, "pride": 0.3, "hope": 0.5, "distress": 0.9})
    assert max(frame.pad[0], point[0]) < 0
    assert math.hypot(*frame.pad) == pytest.approx(math.hypot(*point))


def test_every_rise_is_explained():
    agent = mien.Agent.from_config(config(personality="sensitive", **FRIENDS))
    reasons = []
    agent.subscribe("explanation", reasons.append)
    agent.send(outcome(0.4, 0.1, actor="ann", praiseworthiness=-0.2, id="a"))
    frame = agent.step(0)
    assert {reason.emotion: reason.rise for reason in reasons} == pytest.approx(frame.felt)
    anger = next(reason for reason in reasons if reason.emotion == "anger")
    assert (anger.id, anger.goal, anger.impulse) == ("a", "win", near(0.2683))
    assert anger.event == "win went from 0.4 to 0.1, by ann"
    assert anger.formula == "impact 0.3 * importance 1 * (1 - likelihood 0.2)^0.5"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"personality": "sensitiv"}, "did you mean 'sensitive'"),
        ({"traits": {"feeling_levle": 1}}, "did you mean 'feeling_level'"),
        ({"half_life": {"sadness": 1}}, "unknown emotion 'sadness'"),
        ({"goals": {"win": {"importanse": 1}}}, "importanse"),
        ({"drives": {"hunger": 2}}, "less than or equal to 1"),
    ],
)
def test_mistakes_in_the_config_are_explained(options, cause):
    with pytest.raises(mien.MienError, match=cause):
        mien.Agent.from_config(config(**options))


def test_a_saved_agent_goes_on_where_it_was():
    past = [
        {"type": "body", "fatigue": 0.7},
        {"type": "feedback", "action": "lie", "value": -0.8},
        outcome(0.1, 0.9, actor="cy"),
    ]
    later = [outcome(0.9, 0.3, owner="cy", actor="self", action="lie")]
    felt(*past, state="me.json")
    assert felt(*later, state="me.json") == pytest.approx(felt(*past, *later))


def test_a_version_1_state_opens_whole_and_loses_nothing():
    shutil.copy(ROOT / "tests/stored/agent-state-v1.json", "me.json")
    stored = json.loads(Path("me.json").read_text()) | {"note": "mine"}
    write("me.json", json.dumps(stored))
    assert felt({"type": "body"}, state="me.json")["anger"] == stored["felt"]["anger"] > 0
    assert json.loads(Path("me.json").read_text()) == stored


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": "mien agent state",\n"v": 1, "felt": {', "line 2: not valid JSON"),
        ('{"format": "mien agent state", "v": 2}', "needs a newer mien"),
        ('{"format": "mien agent state", "v": 1, "liking": {"a": 7}}', "liking.a should"),
        ('{"format": "mien agent state"}', 'given as "v": 1'),
        ('{"name": "my-package"}', "not an agent's state"),
    ],
)
def test_a_bad_state_is_refused_and_left_alone(text, cause):
    with pytest.raises(mien.MienError, match=cause):
        play(config(state=write("me.json", text)))
    assert Path("me.json").read_text() == text


@pytest.mark.slow
def test_a_live_agent_saves_as_it_goes_and_a_kill_leaves_a_whole_file():
    events = [outcome(0.4, 0.5, actor="ann", t=step / 100) for step in range(20_000)]
    write("story.json", json.dumps(events))
    write("agent.toml", '[[appraisal]]\nuse = "occ"\nstate = "me.json"')

    def liking():
        return json.loads(Path("me.json").read_text())["liking"]["ann"]

    with subprocess.Popen([*MIEN, "run", "agent.toml", "--live", "--input=story.json"]) as process:
        try:
            eventually(lambda: Path("me.json").exists() and liking() > 0.5)
        finally:
            process.send_signal(signal.SIGKILL)
    assert liking() > 0.5
    command("check", "agent.toml")


def test_an_event_of_unknown_likelihood_surprises_no_personality():
    assert "surprise" not in felt(outcome(0.4, 0.7, None), personality="realistic")


def saved_liking():
    return json.loads(Path("me.json").read_text())["liking"]["ann"]


def test_a_stepped_agent_saves_as_it_goes_and_when_its_game_fails():
    with pytest.raises(KeyError), mien.Agent.from_config(config(state="me.json")) as agent:
        agent.send(outcome(0, 0.5, actor="ann"))
        agent.step(0.1)
        eventually(Path("me.json").exists)
        assert saved_liking() == near(0.05)
        agent.send(outcome(0, 0.5, actor="ann"))
        agent.step(0.1)
        raise KeyError
    assert saved_liking() == near(0.1)


def test_a_failed_run_from_files_and_a_check_save_nothing():
    events = [outcome(0, 0.5, actor="ann"), {"type": "action", "t": 1}]
    with pytest.raises(mien.MienError, match="need a PPDDL domain"):
        play(config(state="me.json"), events=events)
    command("check", write("agent.toml", '[[appraisal]]\nuse = "occ"\nstate = "me.json"'))
    assert not Path("me.json").exists()


def test_an_empty_state_is_new_and_names_in_an_edited_one_have_any_case():
    felt(outcome(0, 0.5, actor="ann"), state=write("me.json", ""))
    write("me.json", Path("me.json").read_text().replace('"ann"', '"Ann"'))
    assert felt(outcome(0, 1, 0, owner="ann"), state="me.json")["happy_for"] == near(0.05)
