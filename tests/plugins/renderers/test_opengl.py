"""What is drawn, checked on the pixels."""

import os
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image, ImageGrab, ImageSequence
from support.agents import play
from support.commands import MIEN, command, spawned
from support.files import write

import mien
from mien.graphics.drawing.gl.head_painter import Camera, HeadPainter
from mien.graphics.head import load_head
from mien.graphics.head.model import Material

pytestmark = pytest.mark.usefixtures("drawing")

STORY = [{"t": 0.2, "emotion": "surprise"}, {"t": 1.4, "emotion": "joy", "intensity": 0.5}]


def pixels(image):
    return np.asarray(image.convert("RGB"), float)


def changed(first, second):
    return abs(first - second).max(axis=2) > 12


def render(path, events=(), **options):
    renderer = {"use": "opengl", "path": path, "size": 128, **options}
    config = {"fps": 20, "appraisal": [{"use": "categorical"}], "renderer": [renderer]}
    return play(config, {"combination.idle": False}, events)


def still(**options):
    render("still.png", background="#00ff00", **options)
    return pixels(Image.open("still.png"))


@pytest.fixture(params=["female", "male"])
def preset(request):
    return request.param


@pytest.fixture
def painter(preset):
    painter = HeadPainter(load_head(preset), Camera(400, 0, 0, 1), (0, 255, 0), antialias=False)
    yield painter
    painter.close()


@pytest.fixture
def draw(painter):
    return lambda **frame: pixels(painter.paint(mien.Frame(**frame)))


@pytest.fixture
def showing(preset):
    """Counts the pixels of a material, by painting it blue."""

    def count(material, **frame):
        head = load_head(preset)
        marked = head.colour.copy()
        marked[head.material == material] = (0, 0, 50)
        head = replace(head, colour=marked)
        painter = HeadPainter(head, Camera(600, 0, 0, 1), (0, 255, 0), antialias=False)
        red, _, blue = pixels(painter.paint(mien.Frame(**frame))).T
        painter.close()
        return int((blue > red + 60).sum())

    return count


@pytest.mark.slow
def test_every_unit_shows_and_on_its_own_side(draw):
    neutral = draw()
    for unit in mien.UNITS:
        _, columns = np.nonzero(changed(draw(au={unit: 1}), neutral))
        assert len(columns) > 20, unit
        if unit[-1] in "LR" and not unit.startswith(("AU30", "MouthShift")):
            # The face's left is on the picture's right.
            assert (columns.mean() > 200) == unit.endswith("L"), unit


def test_the_lids_close_fully_whatever_else_moves_them(showing):
    assert showing(Material.EYE) > 300
    for others in ({}, {"AU05": 1, "AU01": 1, "AU02": 1}, {"AU07": 1, "AU06": 1, "AU04": 1}):
        for pitch in (-0.5, 0, 0.5):
            assert showing(Material.EYE, au={"AU45": 1, **others}, gaze={"pitch": pitch}) == 0


def test_teeth_and_tongue_show_only_when_the_mouth_opens(showing):
    assert showing(Material.TOOTH) < 25
    assert showing(Material.TOOTH, au={"AU12": 1, "AU25": 1}) > 300
    assert showing(Material.FLESH, au={"AU19": 1}) > 600 > 25 > showing(Material.FLESH)


@pytest.mark.parametrize(("angle", "axis", "sign"), [("yaw", 1, 1), ("pitch", 0, -1)])
def test_head_and_eyes_turn_the_stated_way(draw, angle, axis, sign):
    def pupils(**frame):
        # The darkest pixels that a blink hides.
        shut = draw(au={"AU45": 1}, **frame).max(axis=2)
        dark = np.argwhere((draw(**frame).max(axis=2) < 35) & (shut > 70))
        is_left = dark[:, 1] > (dark[:, 1].min() + dark[:, 1].max()) / 2
        return (np.median(dark[is_left, axis]) + np.median(dark[~is_left, axis])) / 2

    assert sign * (pupils(head={angle: 0.25}) - pupils()) > 15
    assert sign * (pupils(gaze={angle: 0.25}) - pupils()) > 2


def test_roll_tips_the_crown_toward_the_left_shoulder(draw):
    crown = draw(head={"roll": 0.3})[:80]
    assert np.nonzero(crown[..., 1] < 255)[1].mean() > 230


def test_camera_and_head_are_options():
    near, far = (still(distance=distance)[:64, :, 1] < 250 for distance in (1, 2))
    assert 3 < near.sum() / far.sum() < 5
    from_left = still(angle=1.57)
    skin = from_left[..., 0] > 150
    assert np.nonzero(skin[:90])[1].mean() < 50  # the face points to the picture's left
    assert changed(still(head="male"), still()).mean() > 0.2


@pytest.mark.parametrize("size", [128, 125])
def test_a_video_has_every_frame_and_the_right_colours(size):
    frames = render("face.mp4", STORY, size=size)
    with av.open("face.mp4") as video:
        assert video.streams.video[0].average_rate == 20
        pictures = [pixels(picture.to_image()) for picture in video.decode(video=0)]
    assert len(pictures) == len(frames)
    assert changed(pictures[0], pictures[14]).sum() > 100
    assert pictures[0][2, 2] == pytest.approx((0x29, 0x2E, 0x38), abs=4)


def test_a_gif_lasts_as_long_as_the_run():
    frames = render("face.gif", STORY, fps=15)
    with Image.open("face.gif") as gif:
        parts = [(pixels(part), part.info["duration"]) for part in ImageSequence.Iterator(gif)]
    assert sum(length for _, length in parts) / 1000 == pytest.approx(frames[-1].t, abs=0.08)
    assert changed(parts[0][0], parts[10][0]).sum() > 100


def test_a_picture_shows_the_strongest_face_or_the_time_asked_for():
    strongest = still(events=STORY)
    assert (strongest == still(events=STORY, at=0.6)).all()
    assert (still() == still(events=STORY, at=0)).all()
    assert changed(strongest, still()).sum() > 100


def test_a_sheet_has_one_tile_for_each_different_face():
    assert still(events=STORY, sheet=8).shape[1] == 3 * 128
    assert still(events=STORY, sheet=2).shape[1] == 2 * 128


def test_two_renderers_keep_their_own_pictures():
    story = write("story.csv", "t,emotion\n0,joy\n")
    options = ["--set", "fps=5", "--set", "renderer.opengl.size=96", "--input", story]
    spawned("run", "default", *options, "--out", "alone.png")
    outputs = ["--out", "a.gif", "--out", "b.png", "--set", "renderer.0.head=male"]
    command("run", "default", *options, *outputs)
    assert Path("alone.png").read_bytes() == Path("b.png").read_bytes()


@pytest.mark.slow
def test_the_window_follows_stdin_and_escape_closes_it(screen, program):
    def eventually(test):
        for _ in range(600):
            if test(shot := pixels(ImageGrab.grab(xdisplay=screen))):
                return shot
            time.sleep(0.1)
        raise AssertionError("the window never showed it")

    env = {**os.environ, "DISPLAY": screen, "SDL_VIDEODRIVER": "x11"}
    options = ["--set", "renderer.opengl.size=400", "--set", "combination.idle=false"]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*MIEN, "run", "default", *options], env=env, **pipes) as agent:
        try:
            neutral = eventually(lambda shot: shot[230, 200, 0] > 150 and shot[-1, 5].any())
            agent.stdin.write('{nonsense\n{"emotion": "surprise", "hold": 100}\n')
            agent.stdin.flush()
            eventually(lambda shot: changed(shot, neutral).sum() > 1500)
            keys = [program("xdotool"), "mousemove", "200", "200", "key", "Escape"]
            subprocess.run(keys, env=env, check=True)
            assert agent.wait(60) == 0
        finally:
            agent.kill()
        assert "stdin, line 1: not valid JSON" in agent.stderr.read()
