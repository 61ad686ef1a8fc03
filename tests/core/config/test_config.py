from pathlib import Path

import pytest
from support.agents import at, play
from support.files import write

import mien

CONFIG = """\
fps = 20

[[input]]
use = "events"
path = "story.csv"

[[appraisal]]
use = "categorical"
hold = 1

[mapping]
use = "vectors"
gain = 0.5

[combination]
idle = false
"""


@pytest.fixture
def config():
    write("agent/story.csv", "t,emotion\n0,anger\n")
    return write("agent/agent.toml", CONFIG)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("fps = 20", "fsp = 20", r"line 1: unknown key 'fsp'; did you mean 'fps'"),
        ("fps = 20", "fps = 0", r"line 1: fps should be greater than or equal to 1, not 0"),
        ("hold = 1", "hodl = 1", r"line 9: appraisal categorical: unknown key 'hodl'; .* 'hold'"),
        ("hold = 1", "hold = nan", r"line 9: .*hold should be a finite number"),
        ("hold = 1", "hold = ", r"line 9: not valid TOML"),
        ('"vectors"', '"vector"', r"line 12: unknown mapping 'vector'; did you mean 'vectors'"),
        ("[mapping]", "[maping]", r"line 11: unknown key 'maping'; did you mean 'mapping'"),
        ("[mapping]", "[[mapping]]", r"line 11: mapping is one table"),
        ('use = "events"', "", r"line 3: this input needs use = .*events"),
        ('"story.csv"', r'"C:\Users\story.csv"', r"line 5: .*single quotes"),
        ("idle = false", "[bus]\nevnts = ''", r"line 17: unknown key 'evnts'; .* 'events'"),
        ("idle = false", "[bus]\nevents = '5590'", r"line 17: bus.events: '5590' is not an addr"),
        ("fps = 20", "plugins = ['gone.py']", r"line 1: the plugin file .*gone.py does not exist"),
    ],
)
def test_a_mistake_is_named_with_its_line(config, right, wrong, message):
    write(config, CONFIG.replace(right, wrong))
    with pytest.raises(mien.MienError, match=r"agent\.toml, " + message):
        mien.Agent.from_config(config)


def test_a_mistake_in_the_second_of_two_stages_has_its_own_line(config):
    write(config, CONFIG + '[[appraisal]]\nuse = "categorical"\nhold = -1\n')
    with pytest.raises(mien.MienError, match="line 19"):
        mien.Agent.from_config(config)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_are_relative_to_the_file_in_any_encoding(config, encoding):
    write(config, CONFIG.replace("\n", "\r\n").encode(encoding))
    assert at(play(config), 1).emotions == {"anger": 1}


@pytest.mark.parametrize("key", ["input.0.path", "input.events.path", "input.path"])
def test_an_overridden_path_is_relative_to_the_working_folder(config, key):
    write("story.csv", "t,emotion\n0,fear\n")
    assert at(play(config, {key: "story.csv"}), 1).emotions == {"fear": 1}


def test_switching_a_plugin_keeps_only_the_options_that_it_knows(config):
    frames = play(config, {"mapping.use": "prototypes", "combination.use": "additive"})
    assert at(frames, 1).au["AU23"] == 1
    assert at(frames, 1).head == {}
    assert at(play(config, {"mapping.use": "corners"}), 1).au["AU04L"] > 0.7  # not vectors' gain


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("mapping.gian", "did you mean 'gain'"),
        ("input.detector.scale", "unknown input in this run: 'detector'"),
        ("input.3.path", "choose from 0, events"),
        ("fps.max", "'fps' has no keys inside it"),
        ("sead", "did you mean 'seed'"),
    ],
)
def test_a_wrong_override_is_named(config, key, message):
    with pytest.raises(mien.MienError, match=f"--set {key}: .*{message}"):
        mien.Agent.from_config(config, {key: 1})


def test_an_unknown_config_names_the_nearest_ready_one():
    with pytest.raises(mien.MienError, match="did you mean 'mirror'"):
        mien.Agent.from_config("miror")


def test_an_output_may_not_replace_an_input(config):
    overrides = {"renderer.0.use": "table", "renderer.0.path": "agent/story.csv"}
    with pytest.raises(mien.MienError, match="uses this file too"):
        play(config, overrides)
    assert Path("agent/story.csv").read_text() == "t,emotion\n0,anger\n"
