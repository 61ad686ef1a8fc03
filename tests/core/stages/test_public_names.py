"""What a plugin's author can do with public names alone."""

import ast
import re
import sys

import pytest
from support.agents import play
from support.files import ROOT, write

import mien

PROTOTYPES = ROOT / "mien/plugins/mapping/prototypes"
FEELINGS = [
    {"type": "emotion", "name": "joy", "intensity": 0.8},
    {"type": "emotion", "name": "fear", "intensity": 0.4},
]


def frames_of(mapping, *plugins):
    config = {"plugins": list(map(str, plugins)), "mapping": mapping, "detail": True}
    return play(
        config | {"appraisal": [{"use": "categorical"}]},
        {"combination.idle": False},
        events=FEELINGS,
        duration=1,
    )


def happiest(frames):
    return max(frames, key=lambda frame: frame.emotions["joy"])


def test_events_are_imported_by_name():
    from mien.events import Say

    assert Say is mien.events.Say
    assert isinstance(Say(text="Hello"), mien.Event)


def test_prototypes_uses_public_names_alone():
    code = (PROTOTYPES / "__init__.py").read_text()
    nodes = list(ast.walk(ast.parse(code)))
    plain = {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    sources = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert (plain | sources) - sys.stdlib_module_names == {"mien", "numpy", "pydantic"}
    assert set(re.findall(r"\bmien\.(\w+)", code)) <= set(mien.__all__)


@pytest.mark.parametrize("blend", ["average", "maximum"])
def test_a_renamed_copy_of_prototypes_is_a_plugin(blend):
    write("faces.toml", (PROTOTYPES / "faces.toml").read_text())
    code = (PROTOTYPES / "__init__.py").read_text()
    copy = write("copied.py", code.replace('name = "prototypes"', 'name = "copied"'))
    ours = frames_of({"use": "prototypes", "blend": blend})
    theirs = frames_of({"use": "copied", "blend": blend}, copy)
    assert happiest(theirs).au["AU12L"] > 0.3
    assert list(happiest(theirs).native) == list(mien.EMOTIONS)
    assert [frame.to_dict() for frame in theirs] == [frame.to_dict() for frame in ours]


def test_the_manuals_mapping_shows_the_strongest_emotion():
    section = (ROOT / "docs/reference/plugins.md").read_text().partition("## A mapping")[2]
    plugin = write("strongest.py", re.search(r"```python\n(.*?)```", section, re.DOTALL)[1])
    faces = str(PROTOTYPES / "faces.toml")
    frame = happiest(frames_of({"use": "strongest", "faces": faces}, plugin))
    joy = frame.emotions["joy"]
    assert joy > frame.emotions["fear"] > 0
    assert frame.au == pytest.approx(dict.fromkeys(("AU06L", "AU06R", "AU12L", "AU12R"), joy))
    assert frame.native == {"strength": pytest.approx(joy)}
