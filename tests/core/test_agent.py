import threading
from pathlib import Path

import pytest
from support.agents import at, play
from support.files import read_log, write

import mien

FEELING = {"appraisal": [{"use": "categorical"}]}
STORY = [
    {"t": 0.03, "type": "emotion", "name": "joy", "intensity": 0.8},
    {"t": 0.51, "type": "emotion", "name": "joy", "intensity": 0.3, "hold": 3},
    {"t": 0.77, "type": "emotion", "name": "fear"},
    *({"t": 1 + i * 0.04, "type": "aus", "au": {"AU14": i % 5 / 5}} for i in range(30)),
    {"t": 2.33, "type": "aus", "lost": True},
    {"t": 4.01, "type": "aus", "au": {"AU20": 1}, "head": {"yaw": 0.3}},
]


def logged(frames):
    return [frame.to_dict() for frame in frames]


def test_the_same_seed_gives_the_same_frames_and_another_does_not():
    first, again, other = (logged(play(FEELING, {"seed": seed}, STORY)) for seed in (1, 1, 2))
    assert first == again
    assert first != other


def test_the_frame_rate_changes_the_sampling_and_not_the_motion():
    fine = play(FEELING, {"fps": 120}, STORY, duration=12)
    for frame in play(FEELING, {"fps": 10}, STORY, duration=12):
        for part in ("au", "head", "gaze", "emotions"):
            same_time = fine[frame.seq * 12].to_dict()[part]
            assert frame.to_dict()[part] == pytest.approx(same_time, abs=2e-6)


def test_stepping_gives_the_frames_of_a_run():
    agent = mien.Agent.from_config(FEELING)
    for event in STORY:
        agent.send(event)
    stepped = [agent.step(1 / 60) for _ in range(300)]
    assert logged(stepped) == logged(play(FEELING, events=STORY, duration=5))[1:]


@pytest.mark.parametrize("config", ["default", "mirror"])
def test_a_step_opens_no_window_and_reads_no_stdin(config):
    # Under pytest, reading stdin raises.
    with mien.Agent.from_config(config) as agent:
        agent.send({"type": "aus", "au": {"AU12": 0.7}})
        assert agent.step(0.5).arkit()["mouthSmileLeft"] == pytest.approx(0.7)
        assert [count.took for count in agent.counts if count.kind == "renderer"] == [0]


def test_an_event_without_a_time_or_with_a_past_one_happens_now():
    agent = mien.Agent.from_config(FEELING)
    agent.step(5)
    agent.send({"type": "emotion", "name": "joy"})
    agent.send({"t": 1, "type": "emotion", "name": "fear"})
    assert agent.step(0.2).emotions == pytest.approx({"joy": 0.5, "fear": 0.5})


def test_a_run_starts_at_zero_and_ends_when_the_face_has_settled():
    frames = play(FEELING, events=[{"t": 2, "emotion": "joy", "hold": 4}])
    assert (frames[0].t, frames[0].seq) == (0, 0)
    assert 6.7 <= frames[-1].t < 6.8
    assert frames[-1].emotions["joy"] < 0.1


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"type": "emotion", "name": "joi"}, "did you mean 'joy'"),
        ({"type": "emoton"}, "did you mean 'emotion'"),
        ({"type": "emotion", "name": "joy", "intensty": 1}, "did you mean 'intensity'"),
        ({"type": "emotion", "name": "joy", "intensity": 70}, "less than or equal to 1"),
        ({"type": "emotion", "name": "joy", "intensity": True}, "not true or false"),
        ({"type": "emotion", "name": "joy", "t": float("nan")}, "finite"),
        ({"type": "aus", "au": {"AU99": 1}}, "unknown action unit 'AU99'"),
        ({"type": "aus", "head": {"yaw": 30}}, "radians"),
        ({"type": "aus", "head": {"yow": 0.1}}, "did you mean 'yaw'"),
        ({"emotion": "joy", "t": 1.7e9}, "over a week ahead"),
        ({"name": "joy"}, 'no "type"'),
        ("joy", "an event is an object"),
    ],
)
def test_a_bad_event_is_refused_and_the_agent_goes_on(event, message):
    agent = mien.Agent.from_config(FEELING)
    with pytest.raises(mien.MienError, match=message):
        agent.send(event)
    assert agent.step(0.4).emotions == {}


def test_an_event_that_nobody_takes_warns_once_and_is_answered_each_time(caplog):
    agent = mien.Agent.from_config(FEELING)
    feedback = []
    agent.subscribe("feedback", feedback.append)
    for name in "ab":
        agent.send({"type": "impulse", "valence": 1, "id": name})
    assert [(each.id, each.status) for each in feedback] == [("a", "warning"), ("b", "warning")]
    assert caplog.text.count("no stage of this agent takes 'impulse'") == 1


def test_an_event_for_another_agent_has_no_effect():
    events = [{"emotion": "joy", "agent": "ada"}, {"emotion": "fear", "agent": "bo"}]
    frame = at(play(FEELING, {"name": "ada"}, events), 0.5)
    assert (frame.agent, frame.emotions) == ("ada", {"joy": 1})


RENDERERS = """
import threading, mien
from pathlib import Path

class Stuck(mien.Renderer):
    name = "stuck"
    def open(self):
        self.seen = []
    def render(self, frame):
        while not Path("release").exists():
            threading.Event().wait(0.01)
        self.seen.append(frame.seq)
    def close(self):
        Path("seen").write_text(repr(self.seen))

class Failing(mien.Renderer):
    name = "failing"
    def render(self, frame):
        if frame.seq >= 3:
            raise RuntimeError("no more")

@mien.hookimpl
def mien_stages():
    return [Stuck, Failing]
"""


def with_renderer(name):
    renderers = [{"use": "table", "path": "frames.jsonl"}, {"use": name}]
    plugins = [str(write("renderers.py", RENDERERS))]
    return mien.Agent.from_config({"plugins": plugins, "renderer": renderers})


def test_live_a_stuck_renderer_skips_to_the_newest_frame_and_a_file_gets_them_all():
    agent = with_renderer("stuck")
    agent.subscribe("frame", lambda frame: frame.seq == 29 and write("release", ""))
    agent.run(0.5, live=True)
    assert [frame["seq"] for frame in read_log("frames.jsonl")] == list(range(31))
    stuck = agent.counts[-1]
    assert Path("seen").read_text().endswith("30]")
    assert stuck.skipped >= 27
    assert stuck.took + stuck.skipped == 31


def test_a_failed_run_spares_an_older_output_and_leaves_no_part():
    write("frames.jsonl", "older")
    with pytest.raises(RuntimeError, match="no more"):
        with_renderer("failing").run(1)
    assert sorted(path.name for path in Path().iterdir()) == ["frames.jsonl", "renderers.py"]
    assert Path("frames.jsonl").read_text() == "older"


def test_live_a_failed_renderer_is_named_and_the_recording_goes_on(caplog):
    with_renderer("failing").run(0.5, live=True)
    assert caplog.text.count("the renderer 'failing' failed") == 1
    assert len(read_log("frames.jsonl")) == 31


def test_another_thread_can_send_to_a_live_run_and_stop_it():
    agent = mien.Agent.from_config(FEELING)
    smiled = threading.Event()
    agent.subscribe("frame", lambda frame: frame.emotions["joy"] == 1 and smiled.set())
    runner = threading.Thread(target=agent.run, args=(60,), kwargs={"live": True})
    runner.start()
    agent.send({"emotion": "joy"})
    assert smiled.wait(30)
    agent.stop()
    runner.join()
    assert agent.t < 60


def test_an_agent_runs_once():
    agent = mien.Agent.from_config(FEELING)
    agent.run(0)
    with pytest.raises(mien.MienError, match="started already"):
        agent.run(0)
    with pytest.raises(mien.MienError, match="closed"):
        agent.step(0)
