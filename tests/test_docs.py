"""The manual fails when it drifts from the code."""

import json
import re
import runpy

import pytest
from helpers import ROOT, command, play, read_log, write

import mien

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / name).read_text("utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", text(name), re.DOTALL)


def test_the_config_reference_is_current():
    written = runpy.run_path(ROOT / "scripts/write_reference.py")["page"]()
    assert text("docs/config.md") == written, "run scripts/write_reference.py"


def test_the_shipped_vectors_are_what_the_script_fits(head_data, capsys):
    runpy.run_path(ROOT / "scripts/fit_vectors.py")["main"]()
    assert capsys.readouterr().out == text("mien/plugins/mapping/vectors/units.toml")


def test_every_command_is_described():
    listed = command("--help").stdout.partition("Commands:")[2]
    names = re.findall(r"^  (\S+)", listed, re.MULTILINE)
    assert set(names) == set(
        re.findall(r"^\| `mien ([\w-]+)", text("docs/commands.md"), re.MULTILINE)
    )


def test_every_public_name_is_described():
    assert [name for name in mien.__all__ if name not in text("docs/plugins.md")] == []
    assert all(getattr(mien, name) for name in mien.__all__)


def test_every_event_is_described_with_its_fields():
    for name in set(mien.events.__all__) - {"Event"}:
        fields = getattr(mien.events, name).model_fields
        row = re.search(
            rf"^\| `{fields['type'].default}` \|(.*?)\|", text("docs/messages.md"), re.MULTILINE
        )
        assert set(re.findall(r"`(\w+)`", row[1])) == set(fields) - set(mien.Event.model_fields)


def test_the_python_examples_run(capsys):
    for code in blocks("README.md", "python") + blocks("docs/plugins.md", "python"):
        runpy.run_path(write("example.py", code))
    assert 0.5 < float(capsys.readouterr().out) < 0.7
    assert blocks("docs/plugins.md", "python")[0] == text("examples/printer.py")


def test_the_example_config_and_messages_are_real():
    write("story.csv", blocks("docs/messages.md", "csv")[0])
    events, frame = blocks("docs/messages.md", "json")
    config = write("agent.toml", blocks("docs/config.md", "toml")[0])
    play(config, events=map(json.loads, events.splitlines()))
    assert list(read_log("frames.jsonl")[0]) == list(json.loads(frame))


def test_the_example_profile_and_joystick_options_are_real():
    profile, joystick = blocks("docs/pad.md", "toml")
    mien.Agent.from_config(write("agent.toml", joystick))
    config = {"appraisal": [{"use": "pad", "profile": write("shy.toml", profile)}]}
    point = {"type": "pad", "pleasure": -1, "arousal": 1, "dominance": 1}
    assert play(config, events=[point])[-1].felt["anger"] == pytest.approx(0.3)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]+)#?([^):]*)\)", page.read_text("utf-8")):
        path = page.parent / target
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
