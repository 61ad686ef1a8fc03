"""Turns, from `turn` events and from the user's sound, and the listener's face."""

from itertools import groupby
from types import SimpleNamespace

import numpy as np
import pytest
from support.agents import say, talk
from support.commands import command
from support.files import ROOT, read_log, write
from support.sounds import as_pcm16, voice

import mien
from mien.speech.sound import read_sound

RATE = 16000


def heard(samples, t=1.0, size=640):
    return [
        {"t": t + (start + size) / RATE, "type": "hear", "sample_rate": RATE}
        | {"pcm16": as_pcm16(samples[start : start + size])}
        for start in range(0, len(samples), size)
    ]


def turn(t, state):
    return {"t": t, "type": "turn", "state": state}


def converse(events, duration=None, others=(), seed=0, **options):
    config = {"fps": 20, "seed": seed, "combination": {"idle": False}}
    config["appraisal"] = [*({"use": use} for use in others), {"use": "turns", **options}]
    agent = mien.Agent.from_config(config)
    seen = SimpleNamespace(frame=[], event=[], feedback=[])
    for topic, messages in vars(seen).items():
        agent.subscribe(topic, messages.append)
    for event in events:
        agent.send(event)
    agent.run(duration)
    seen.turns = [(name, next(run).t) for name, run in groupby(seen.frame, lambda f: f.turn)]
    seen.names = [name for name, _ in seen.turns]
    return seen


def nods(frames):
    """When the head goes down, at least 1.2 s after it last did."""
    times, last = [], -9
    for frame in frames:
        if frame.head.get("pitch", 0) < -0.03 and frame.turn == "listening":
            times += [frame.t] * (frame.t > last + 1.2)
            last = frame.t
    return times


def off_the_user(frame):
    return np.hypot(*(frame.gaze.get(a, 0) + frame.head.get(a, 0) for a in ("yaw", "pitch")))


def test_it_listens_through_pauses_then_thinks_and_gives_up():
    speech = voice()
    end = 1 + len(speech) / RATE
    seen = converse(heard(np.pad(speech, (0, 2 * RATE))), end + 5, patience=2)
    assert seen.names == ["idle", "listening", "thinking", "idle"]
    _, listening, thinking, idle = (t for _, t in seen.turns)
    assert 1 < listening < 1.5
    assert end + 0.8 < thinking < end + 2
    assert idle == pytest.approx(thinking + 2, abs=0.11)
    assert 3 <= 60 * len(nods(seen.frame)) / (thinking - listening) <= 40


def test_sound_that_comes_all_at_once_or_is_cut_inside_a_sample_is_heard_in_its_time():
    data = as_pcm16(voice("Is anybody there at all?"))
    whole = {"t": 1, "type": "hear", "pcm16": data, "sample_rate": RATE}
    cut = [whole | {"pcm16": data[start : start + 333]} for start in range(0, len(data), 333)]
    first, second = converse([whole]), converse(cut)
    assert first.names == second.names == ["idle", "listening", "thinking"]
    assert first.turns[2][1] == pytest.approx(second.turns[2][1], abs=0.15)
    assert first.turns[2][1] > 1.8 + len(data) / 2 / RATE


def noises():
    times, white = np.arange(4 * RATE) / RATE, np.random.default_rng(1).normal(size=4 * RATE)
    return {
        "hiss": 0.1 * white,
        "rumble": 0.02 * np.convolve(white, np.hanning(80)),
        "hum": sum(0.1 / n * np.sin(2 * np.pi * 100 * n * times) for n in range(1, 6)),
        "knocks": 0.2 * white * np.exp(-60 * (times % 0.4)),
        "glasses": 0.4 * np.sin(2 * np.pi * 2300 * times) * np.exp(-6 * (times % 0.7)),
    }


@pytest.mark.parametrize("name", noises())
def test_noise_is_not_speech(name):
    assert converse(heard(noises()[name])).names == ["idle"]


@pytest.mark.parametrize("barge_in", [True, False])
def test_the_users_voice_stops_the_agent_only_with_barge_in(barge_in):
    line = say("Let me tell you all about the long history of this building.", id="a")
    seen = converse([line, *heard(voice("No, not now."), t=1.5)], barge_in=barge_in)
    last = seen.feedback[-1]
    if barge_in:
        assert last.status == "stopped"
        assert 1.5 < last.t < 2
        assert seen.names == ["idle", "speaking", "listening", "thinking"]
    else:
        assert last.status == "ended"
        assert seen.names == ["idle", "speaking", "idle"]


def test_a_turn_that_a_program_sets_holds_against_sound_and_time():
    seen = converse([turn(0.5, "thinking"), *heard(voice("No, not now."))], 6, patience=1)
    assert seen.turns == [("idle", 0), ("thinking", 0.5)]


def test_frames_name_the_turn_without_the_appraisal_too():
    events = [turn(0.5, "Listening"), turn(1, "thinking"), say("Yes. It is.", 2)]
    names = [name for name, _ in groupby(frame.turn for frame in talk(events).frame)]
    assert names == ["idle", "listening", "thinking", "speaking", "idle"]
    with pytest.raises(mien.MienError, match="listening"):
        talk([turn(0, "dreaming")])


def test_told_to_listen_it_nods_at_a_human_rate_and_unevenly_and_mostly_looks_at_the_user():
    frames = converse([turn(0, "listening")], 90).frame
    gaps = np.diff(nods(frames))
    assert 3 <= len(gaps) / 1.5 <= 40
    assert gaps.std() > 0.15 * gaps.mean()
    assert np.mean([off_the_user(frame) < 0.03 for frame in frames]) > 0.8


@pytest.mark.parametrize("seed", range(4))
def test_it_looks_away_to_think_and_is_back_before_it_hands_over(seed):
    seen = converse([turn(1, "thinking"), say("I think that it is so.", 2)], seed=seed)
    away = {frame.t: off_the_user(frame) for frame in seen.frame}
    assert away[0.9] == 0
    assert away[1.6] > 0.15
    assert all(size < 0.03 for t, size in away.items() if t > seen.feedback[-1].t - 0.3)


def strongest(frames, unit):
    return max(frame.au.get(unit, 0) for frame in frames)


def test_transcripts_colour_how_it_listens():
    def listen(text):
        events = [turn(0, "listening"), {"type": "text", "text": text, "hold": 20}]
        seen = converse(events, 20, others=["text", "categorical"])
        return seen.frame, {unit for e in seen.event if e.type == "movement" for unit in e.au}

    frames, signals = listen("I am so sad, my dog died and I miss him terribly.")
    assert "AU01L" in signals
    assert strongest(frames, "AU12L") == 0
    assert "AU12L" in listen("I am so happy, this is wonderful news!")[1]


def test_the_users_smile_colours_how_it_listens():
    smile = [{"t": t / 5, "type": "aus", "au": {"AU12": 0.9, "AU06": 0.7}} for t in range(10, 100)]
    rest = [{"t": t / 5, "type": "aus", "au": {}} for t in range(10)]
    seen = converse([turn(0, "listening"), *rest, *smile], 20, others=["mimicry"])
    assert any("AU12L" in event.au for event in seen.event if event.type == "movement")


def test_the_rules_can_be_edited_and_a_slip_in_them_is_named():
    rules = (ROOT / "mien/plugins/appraisal/turns/listening.toml").read_text()
    seldom = write("seldom.toml", rules.replace("longest = [4, 9]", "longest = [30, 40]"))
    assert not nods(converse([turn(0, "listening")], 20, rules=seldom).frame)
    with pytest.raises(mien.MienError, match=r"slip\.toml.*chance"):
        converse([], rules=write("slip.toml", rules.replace("chance = 0.7", "chance = 7")))


@pytest.mark.slow
def test_real_voices_and_a_real_kitchen(samples):
    shares, seconds, nodded = [], 0, 0
    for path in sorted((samples / "speech/librispeech-voices").glob("*.opus"))[3::60]:
        command("run", "partner", "--input", path, "--out", "a.jsonl", "--set=fps=20")
        frames, length = read_log("a.jsonl"), read_sound(path).duration
        shares += [frame["turn"] == "listening" for frame in frames if 0.5 < frame["t"] < length]
        assert "thinking" in [f["turn"] for f in frames if length < f["t"] < length + 2]
        seconds += length
        nodded += len(
            nods([mien.Frame(**{k: f[k] for k in ("t", "head", "turn")}) for f in frames])
        )
    assert np.mean(shares) >= 0.85
    assert 3 <= 60 * nodded / seconds <= 40
    kitchen = samples / "speech/kitchen-noise.opus"
    command("run", "partner", "--input", kitchen, "--out", "a.jsonl", "--set=fps=20")
    assert np.mean([frame["turn"] == "listening" for frame in read_log("a.jsonl")]) < 0.05
