"""The `text` appraisal and `mien appraise`. The sentences written here are model-labelled."""

import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.agents import at, play, stage
from support.commands import command
from support.files import write

import mien

CLEAR = {
    "Thank you so much, I love it!": "joy",
    "I am so sad that she is gone.": "sadness",
    "I am furious.": "anger",
    "I\u2019m terrified of the dark.": "fear",
    "That smell is revolting.": "disgust",
    "Wow, I can't believe it!": "surprise",
}
FACTS = ["The meeting is at three o'clock.", "Water boils at 100 degrees Celsius."]
UNREADABLE = ["", "  ", "?", "12345", "Die Katze ist tot!", "Je mange du pain.", "今日は嬉しい"]


def config(**options):
    return {
        "appraisal": [{"use": "text", **options}, {"use": "categorical", "mood_time": 0}],
        "combination": {"idle": False},
    }


def frames_for(text, hold=None, **options):
    return play(config(**options), events=[{"t": 1, "type": "text", "text": text, "hold": hold}])


def peak(frames):
    return max(level for frame in frames for level in [0, *frame.emotions.values()])


def printed(*arguments, **keywords):
    output = command("appraise", *arguments, **keywords).stdout
    return [json.loads(line) for line in output.splitlines()]


def printed_for(texts):
    return printed("--lines", write("lines.txt", "".join(text + "\n" for text in texts)))


def columns(path):
    rows = [line.split("\t") for line in path.read_text("utf-8").split("\n")[1:] if line]
    return zip(*rows, strict=True)


@pytest.fixture(scope="module")
def appraisal():
    return stage("appraisal", "text")()


@pytest.mark.parametrize(("text", "emotion"), CLEAR.items())
def test_a_clear_text_shows_on_the_face_at_its_time(text, emotion):
    frames = frames_for(text)
    assert not at(frames, 0.9).emotions
    apex = at(frames, 1.5)
    assert list(apex.emotions) == [emotion]
    assert 0.5 < apex.emotions[emotion] <= 0.8
    assert max(apex.au.values()) > 0.2


def test_a_plain_question_is_fainter_than_astonishment():
    assert peak(frames_for("What time is it?")) < peak(frames_for("Wow, how astonishing!")) / 2


def test_hold_is_passed_on():
    assert not play(config(), events=[{"type": "text", "text": "I love it"}], duration=3)[-1].au
    assert at(frames_for("I love it", hold=3), 4).emotions["joy"] > 0.5


def test_a_neutral_text_leaves_an_emotion_alone():
    events = [{"emotion": "joy", "hold": 3}, {"t": 1, "type": "text", "text": FACTS[0]}]
    assert at(play(config(), events=events), 2).emotions == {"joy": 1}


def test_threshold_and_strength():
    text = "We lost again."
    assert peak(frames_for(text, threshold=0.99)) == 0
    half = peak(frames_for(text, strength=0.4))
    assert half == pytest.approx(peak(frames_for(text)) / 2, abs=0.002)
    assert half > 0


@given(st.text())
def test_any_text_gives_at_most_one_emotion(appraisal, text):
    assert len(appraisal.appraise(mien.events.Text(text=text))) <= 1


def test_a_long_text_is_judged_by_its_start(appraisal):
    (event,) = appraisal.appraise(mien.events.Text(text="I love it. " * 100 + "I hate it. " * 8000))
    assert event.name == "joy"


@pytest.mark.parametrize("live", [False, True])
def test_only_a_live_agent_loads_the_model_before_its_first_text(live):
    code = (
        f"import sys, mien; mien.Agent.from_config({config()}).run(0.05, live={live});"
        "print('vaderSentiment' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == str(live)


def test_the_command_prints_label_emotions_and_pad():
    (line,) = printed("I hate this.\nIt makes me furious.")
    assert list(line) == ["label", "emotions", "pad"]
    assert [line["label"]] == list(line["emotions"]) == ["anger"]
    assert line["pad"][0] < 0 < line["pad"][1]


def test_facts_and_unreadable_text_are_neutral():
    lines = printed_for(UNREADABLE + FACTS)
    assert [(line["label"], line["emotions"]) for line in lines] == [("neutral", {})] * len(lines)
    assert all(line["pad"] == [0, 0, 0] for line in lines[: len(UNREADABLE)])
    assert all(abs(line["pad"][0]) < 0.1 for line in lines)


def test_denial_changes_the_reading():
    texts = ["I am afraid.", "I am not afraid.", "I am happy.", "I am not happy."]
    assert [line["label"] for line in printed_for(texts)] == ["fear", "neutral", "joy", "sadness"]


def test_one_line_out_for_every_line_in():
    text = "I love it\r\n\r\nI am\u2028so sad\x0c\r\n\r\nI love it"
    lines = printed("--lines", write("lines.txt", text.encode("utf-16")))
    assert [line["label"] for line in lines] == ["joy", "neutral", "sadness", "neutral", "joy"]
    assert printed("--lines", "-", stdin=text + "\n") == printed("-", stdin=text) == lines
    assert printed("--lines", "-") == []
    assert printed("") == [lines[1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [([], "either"), (["hi", "--lines", "a.txt"], "either"), (["--lines", "a.txt"], "a.txt")],
)
def test_mistakes_get_one_message(arguments, message):
    assert message in command("appraise", *arguments, expect=2).stderr


@pytest.mark.slow
def test_labels_agree_with_goemotions_raters(samples):
    texts, labels, _ = columns(samples / "text/goemotions_dev.tsv")
    theirs, ours = np.array(labels), np.array([line["label"] for line in printed_for(texts)])
    f1 = [
        2 * np.sum((ours == name) & (theirs == name)) / np.sum([ours == name, theirs == name])
        for name in (*mien.EMOTIONS, "neutral")
    ]
    assert np.mean(f1) >= 0.53


def test_pleasure_agrees_with_emobank_raters(samples):
    texts, valence, *_ = columns(samples / "text/emobank_dev.tsv")
    pleasure = [line["pad"][0] for line in printed_for(texts)]
    assert np.corrcoef(pleasure, np.array(valence, dtype=float))[0, 1] >= 0.48
