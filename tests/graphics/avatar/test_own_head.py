"""Users' rigged heads, checked on the pixels."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support import puppet as toy
from support.agents import play, say, talk
from support.commands import command
from support.files import write
from support.puppet import (
    CHEST,
    LID,
    MOUTH,
    PUPIL,
    SKIN,
    puppet,
    save,
    saved,
    taken_apart,
    under,
    vrm,
)

import mien
from mien import Frame
from mien.graphics.avatar.built_in import TARGETS, head_model
from mien.graphics.head import load_head
from mien.graphics.head.model import Material
from mien.graphics.meshes import gltf
from mien.plugins.renderers.opengl import OpenGL

pytestmark = pytest.mark.usefixtures("drawing")

SIZE = 200


def painter(path, **options):
    options = {"size": SIZE, "background": "#00ff00", "antialias": False, **options}
    return closing(OpenGL.Options(head=path, fallback=False, **options).painter())


def pictures(path, *frames, **options):
    with painter(path, **options) as each:
        return [np.asarray(each.paint(frame), int) for frame in frames or [Frame()]]


def where(picture, colour):
    """The x and y of each pixel of that colour."""
    return np.argwhere(abs(picture - np.multiply(colour, 255)).max(axis=2) < 30)[:, ::-1]


def changed(first, second):
    return abs(first - second).max(axis=2) > 25


@pytest.fixture(scope="module")
def speech():
    """The frames of a smiling speaker that are most like `aa` and like `p`."""
    joy = {"t": 0, "type": "emotion", "name": "joy", "hold": 9}
    frames = talk([joy, say("Papa")], duration=1.3).frame
    return [max(frames, key=lambda frame: frame.viseme[name]) for name in ("aa", "PP")]


def turned(**transform):
    document, data = taken_apart(puppet())
    under(document, **transform)
    return save(document, data)


def named(*names, **more):
    return lambda: saved(puppet(names, **more))


RIGS = {
    "arkit": named(*toy.ARKIT),
    "centimetres": named(*toy.ARKIT, scale=100),
    "z up": lambda: turned(rotation=[1, 0, 0, 1], translation=[3, 4, 5]),
    "backward": lambda: turned(rotation=[0, 1, 0, 0]),
    "character creator": named(
        *("A25_Jaw_Open", "Mouth_Smile", "Eye_Blink_L", "Eye_Blink_R"),
        bones=("CC_Base_Spine02", "CC_Base_Head", "CC_Base_L_Eye", "CC_Base_R_Eye"),
    ),
    "rocketbox visemes": named(
        *("AA_VI_10_aa", "smile", "AK_09_EyeBlinkLeft", "AK_10_EyeBlinkRight"),
        bones=("Bip01 Spine", "Bip01 Head", "Bip01 LEye", "Bip01 REye"),
    ),
    "vroid mesh": named("Fcl_MTH_A", "Fcl_ALL_Joy", "Fcl_EYE_Close_L", "Fcl_EYE_Close_R"),
    "vrm 0": lambda: save(*vrm(0, ("a", "joy", "blink_l", "blink_r")), "head.vrm"),
    "perfect sync": lambda: save(
        *vrm(0, ("JawOpen", "MouthSmileLeft", "EyeBlinkLeft", "EyeBlinkRight"))
    ),
    "vrm 1": lambda: save(*vrm(1), "head.vrm"),
}


@pytest.mark.parametrize("rig", RIGS)
def test_every_kind_of_rig_is_framed_alike_and_moves(rig, speech):
    smile = Frame(au={"AU12": 1}, emotions={"joy": 1})
    turns = Frame(gaze={"yaw": 0.5}), Frame(head={"pitch": 0.3})
    rest, wink, happy, look, up, aa, p = pictures(
        RIGS[rig](), Frame(), Frame(au={"AU45L": 1}), smile, *turns, *speech
    )
    pupils = where(rest, PUPIL)
    assert pupils.mean(axis=0) == pytest.approx([SIZE / 2, SIZE * 0.46], abs=3)
    assert np.ptp(pupils[:, 0]) == pytest.approx(SIZE * 0.23, abs=3)
    assert len(where(rest, MOUTH)) == len(where(rest, LID)) == 0
    assert where(wink, LID)[:, 0].min() > SIZE / 2  # the face's left is the picture's right
    assert len(where(aa, MOUTH)) > len(where(happy, MOUTH)) > 80
    assert len(where(p, MOUTH)) < len(where(happy, MOUTH)) / 4
    assert where(look, PUPIL)[:, 0].mean() > pupils[:, 0].mean() + 2
    assert where(up, PUPIL)[:, 1].mean() < pupils[:, 1].mean() - 10
    assert where(up, CHEST)[:, 1].min() == where(rest, CHEST)[:, 1].min()


def test_without_bones_the_neck_bends_and_round_eyes_turn():
    model = puppet(bones=None)
    around = np.random.default_rng(0).normal(size=(30, 3))
    for eye in model.meshes[0].parts[4::2]:  # each gets the rest of its ball
        ball = around * 0.013 / np.linalg.norm(around, axis=1, keepdims=True)
        eye.points = np.vstack([eye.points, eye.points.mean(axis=0) * (1, 1, 0) + ball])
        eye.normals, eye.morphs, eye.uvs = np.tile([0, 0, 1], (34, 1)), None, None
    turns = Frame(gaze={"yaw": 0.5}), Frame(head={"yaw": -0.4})
    rest, look, away = (
        where(x, PUPIL)[:, 0].mean() for x in pictures(saved(model), Frame(), *turns)
    )
    assert away + 15 < rest < look - 2


def test_a_jaw_bone_speaks_where_no_shape_does():
    model = puppet(("x", "y", "blink_L", "blink_R"), bones=("Spine", "Head", "Jaw", "other"))
    model.joints[2].place = (0, toy.HEIGHT - 0.05, -0.06)
    model.meshes[0].parts[2].skin[:2] = np.eye(4)[2]
    model.meshes[0].parts[2].points[:, 2] = 0.03
    shut, wide = pictures(saved(model), Frame(), Frame(au={"AU27": 1}))
    assert len(where(shut, MOUTH)) == 0 < 200 < len(where(wide, MOUTH))


def test_a_file_saved_in_mid_blink_opens_its_eyes():
    document, data = taken_apart(puppet())
    document["meshes"][0]["weights"] = [0, 0, 1, 1]
    assert len(where(pictures(save(document, data))[0], LID)) == 0


@pytest.mark.parametrize(
    ("mode", "faint"),
    [("OPAQUE", (255, 0, 255)), ("MASK", (0, 255, 0)), ("BLEND", (102, 153, 102))],
)
def test_textures_lie_the_right_way_up_with_their_opacity(mode, faint):
    cyan, magenta = (0, 255, 255, 255), (255, 0, 255, 102)
    texels = np.array([[cyan, magenta], [(255,) * 4] * 2]).repeat(8, axis=0).repeat(8, axis=1)
    model = puppet()
    skin = model.meshes[0].parts[0]
    skin.material = replace(skin.material, texture=gltf.Texture(toy.png(texels)), alpha_mode=mode)
    (picture,) = pictures(saved(model))
    assert picture[50, 75] == pytest.approx(cyan[:3], abs=3)
    assert picture[50, 125] == pytest.approx(faint, abs=3)
    assert picture[130, 75] == pytest.approx((255,) * 3, abs=3)


def test_only_a_double_sided_surface_shows_from_behind():
    model = puppet()
    assert len(where(pictures(saved(model), angle=3.1)[0], SKIN)) == 0
    skin = model.meshes[0].parts[0]
    skin.material = replace(skin.material, double_sided=True)
    assert len(where(pictures(saved(model), angle=3.1)[0], SKIN)) > 5000


def test_what_a_head_cannot_do_points_to_fitting():
    for options in ({"deformer": "muscles"}, {"deformer": "anchors"}, {"debug": True}):
        with pytest.raises(mien.MienError, match=r"head\.glb: .*no places.*mien head fit"):
            painter(saved(puppet()), **options)
    with pytest.raises(mien.MienError, match=r"head\.glb: .*no morph targets.*mien head fit"):
        painter(saved(puppet("wxyz")))
    assert "mien head fit" in command("head", "inspect", "head.glb").stdout


def test_inspect_says_what_matched_and_what_did_not():
    path = saved(puppet(("viseme_aa", "Wiggle\x1b", "eyeBlink_L", "eyeBlink_R")))
    said = " ".join(command("head", "inspect", path).stdout.split())
    for fact in (
        "shapes 2 of 52; missing: eyeLookDownLeft",
        "visemes 1 of 14",
        "eyeBlinkLeft=eyeBlink_L",
        "unmatched Wiggle? bones head = Head, leftEye = LeftEye",
        "speech by visemes emotions none",
    ):
        assert fact in said


@pytest.mark.slow
def test_our_own_export_is_a_head():
    frames = Frame(), Frame(au={"AU27": 0.6})
    theirs = pictures(saved(head_model(load_head("female"))), *frames)
    ours = pictures("female", *frames)
    outlines = [x[0][..., 1] < 250 for x in (ours, theirs)]
    assert (outlines[0] != outlines[1]).mean() < 0.05
    assert np.argwhere(changed(*theirs)).mean(axis=0) == pytest.approx(
        np.argwhere(changed(*ours)).mean(axis=0), abs=6
    )


@pytest.mark.parametrize("deformer", ["muscles", "anchors"])
@pytest.mark.slow
def test_a_head_with_template_places_takes_the_other_deformers(deformer):
    head = load_head("female")
    rest = head.pose({}, {}, {})
    skin = head.triangles[head.material[head.triangles[:, 0]] == Material.SKIN]
    part = gltf.Part(gltf.Material("skin"), skin, head.points * 100, rest.normals)
    part.morphs = np.concatenate([head.morphs, head.morphs[:1] * 0]) * 100
    part.attributes = {"_TEMPLATE": head.template, "_KIND": head.material}
    eyes = map(gltf.Joint, ("LeftEye", "RightEye"), head.eye_centres * 100)
    path = saved(gltf.Model("fitted", [gltf.Mesh("Face", [part], TARGETS)], list(eyes)))
    smile = Frame(au={"AU12L": 1})
    with painter(path, deformer=deformer) as theirs, painter("female", deformer=deformer) as ours:
        moved = [np.abs(x.pixels(smile) - x.pixels(Frame())).max() for x in (theirs, ours)]
        plain = np.asarray(theirs.paint(smile), int)
        assert (
            np.argwhere(changed(plain, np.asarray(theirs.paint(Frame()))))[:, 1].mean() > SIZE / 2
        )
    assert moved[0] == pytest.approx(moved[1], rel=0.1)
    assert changed(plain, pictures(path, smile, deformer=deformer, debug=True)[0]).sum() > 20


@pytest.mark.slow
def test_a_real_avatar_speaks_and_emotes(samples, speech):
    path = samples / "heads/brunette-t.glb"
    assert "52 of 52" in command("head", "inspect", path).stdout
    faces = [
        talk([{"t": 0, "type": "emotion", "name": name}], duration=0.6).frame[-1]
        for name in ("joy", "sadness", "anger", "fear", "disgust", "surprise")
    ]
    drawn = pictures(path, Frame(), *faces, *speech)
    assert all(changed(a, b).sum() > 60 for n, a in enumerate(drawn) for b in drawn[:n])
    mouths = [x[250:320, 170:230] for x in pictures(path, *speech, size=400)]
    teeth = [(x[..., 2] > 0.9 * x[..., 0]).sum() for x in mouths]
    assert teeth[0] > 10 and teeth[1] == 0


def test_a_config_finds_its_head_beside_it():
    saved(puppet(), "agent/me.glb")
    renderer = 'use = "opengl"\nhead = "me.glb"\npath = "me.png"\nsize = 64'
    play(write("agent/agent.toml", f"[[renderer]]\n{renderer}"), duration=0.1)
    assert len(where(np.asarray(Image.open("agent/me.png").convert("RGB"), int), CHEST)) > 50


@pytest.mark.parametrize("version", [0, 1])
def test_an_expression_may_slide_a_texture_and_tint_it(version):
    (rest, happy) = pictures(toy.repainted(version), Frame(), Frame(emotions={"joy": 1}))
    assert rest[50, 100] == pytest.approx((0, 255, 255), abs=3)
    assert happy[50, 100] == pytest.approx((255, 0, 0), abs=3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "emotes"), [("valid_asian_m_1.glb", True), ("vrm0_crimsom.vrm", False)]
)
def test_other_real_avatars_speak_and_blink(samples, speech, name, emotes, caplog):
    path = samples / "heads" / name
    assert "14 of 14" in command("head", "inspect", path).stdout
    drawn = pictures(path, Frame(), Frame(au={"AU45": 1}), *speech)
    assert all(changed(a, b).sum() > 40 for n, a in enumerate(drawn) for b in drawn[:n])
    assert "no face" not in caplog.text and ("for emotions" not in caplog.text) == emotes
