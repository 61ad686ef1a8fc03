"""A player from --out has the head of `opengl`, also where --set gives it."""

from pathlib import Path

import pytest
from support.files import write

import mien
from mien.core.config.from_arguments import configure

MALE = "renderer.opengl.head=male"


def heads(config, settings, *outputs):
    renderers = configure(config, settings, outputs=[Path(x) for x in outputs]).of_kind("renderer")
    return [entry.options.head for entry in renderers]


@pytest.mark.parametrize("config", ["default", "talker"])
@pytest.mark.parametrize("outputs", [["a.html"], ["a.html", "a.png"], ["a.html", "b.html"]])
def test_every_output_has_the_head_that_was_set(config, outputs):
    assert heads(config, [MALE], *outputs) == ["male"] * len(outputs)


def test_what_is_said_of_the_player_itself_comes_first():
    own = write("agent.toml", '[[renderer]]\nuse = "web"')
    assert heads(own, [MALE], "a.html", "a.png") == ["female", "male"]
    settings = ["renderer.web.head=female", MALE]
    assert heads("talker", settings, "a.html", "a.png") == ["female", "male"]


def test_a_mistake_is_named_as_it_was_typed():
    with pytest.raises(mien.MienError, match=r"--set renderer\.opengl\.age"):
        heads("talker", ["renderer.opengl.age=2"], "a.html")
    with pytest.raises(mien.MienError, match="unknown renderer in this run: 'opengl'"):
        heads("talker", ["renderer.opengl.size=64"], "a.html")
