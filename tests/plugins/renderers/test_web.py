"""The `web` renderer in real headless Chromium."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.agents import say
from support.browser import changed, pixels, serving
from support.commands import command
from support.files import write
from support.machine import eventually

pytestmark = pytest.mark.slow

STILL = "--set=combination.idle=false"


def test_the_player_has_the_sound_and_draws_what_opengl_draws(page, drawing):
    events = [
        say("Hello there.", t=0),
        {"t": 1, "emotion": "joy", "hold": 3},
        {"t": 1, "emotion": "anger", "intensity": 0.6, "hold": 3},
        {"t": 1, "type": "gaze", "yaw": 0.5, "pitch": 0.1, "head": 0.5},
    ]
    outputs = ["--out=<b>run.html", "--out=still.png", "--set=renderer.opengl.at=3"]
    cameras = [f"--set=renderer.{name}.angle=-0.2" for name in ("web", "opengl")]
    story = write("story.json", json.dumps(events))
    command("run", "default", "--input", story, *outputs, *cameras, STILL, "--set=fps=20")
    asked = []
    page.on("request", lambda request: asked.append(request.url[:5]))
    page.goto(Path("<b>run.html").resolve().as_uri())
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("document.querySelector('audio').currentTime > 0.2")
    peak = page.evaluate("""async () => {
        const bytes = await (await fetch(document.querySelector('audio').src)).arrayBuffer();
        const sound = await new OfflineAudioContext(1, 1, 44100).decodeAudioData(bytes);
        return Math.max(...sound.getChannelData(0).slice(0, 40000));
    }""")
    assert peak > 0.1
    page.evaluate("document.querySelector('audio').pause()")
    page.get_by_label("Time").fill("3")
    canvas = page.locator("canvas")
    canvas.evaluate("canvas => canvas.style = 'flex: none; width: 512px; height: 512px'")
    page.get_by_text("3.0 /").wait_for()
    still = np.asarray(Image.open("still.png"), int)
    assert changed(pixels(canvas), still) < 0.01
    assert abs(pixels(canvas) - still).mean() < 1.5
    assert page.title() == "<b>run"
    assert set(asked) <= {"file:", "data:", "blob:"}


def test_the_live_head_can_be_embedded_over_another_page(page):
    config = '[[appraisal]]\nuse = "categorical"\n[[renderer]]\nuse = "web"\nport = 0'
    story = [{"t": t, "emotion": "surprise", "hold": 1} for t in range(0, 200, 3)]
    arguments = [write("agent.toml", config), "--input", write("story.json", json.dumps(story))]
    with serving("run", *arguments, STILL, "--set=fps=15") as (_, link):
        frame = f'<iframe src="{link}" width="300" height="300" style="border: 0"></iframe>'
        page.goto(write("my.html", f'<body style="background: lime">{frame}').resolve().as_uri())
        head = page.locator("iframe")
        eventually(lambda: pixels(head)[150, 150, 0] > 100)
        first = pixels(head)
        assert first[5, 5].tolist() == [0, 255, 0]
        eventually(lambda: changed(first, pixels(head)) > 0.003)
        assert page.request.get(link.partition("?")[0]).status == 403
        page.goto("about:blank")
