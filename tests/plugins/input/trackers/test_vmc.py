import json
import math
import runpy
import struct
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pythonosc.osc_bundle import OscBundle
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import build_msg
from pythonosc.udp_client import SimpleUDPClient
from scipy.spatial.transform import Rotation
from support.agents import stage
from support.files import ROOT
from support.trackers import LOOPBACK, free_port, hold, listening, port_of, udp, warnings

import mien

VALUE, APPLY, BONE = "/VMC/Ext/Blend/Val", "/VMC/Ext/Blend/Apply", "/VMC/Ext/Bone/Pos"


def sent(frame, **options):
    """The weights and bones that python-osc finds in one frame's datagrams."""
    kind, messages = stage("renderer", "vmc"), []
    with udp() as application:
        renderer = kind(kind.Options(port=port_of(application), **options))
        renderer.open()
        renderer.render(frame)
        renderer.close()
        while not messages or messages[-1].address != APPLY:
            data = application.recv(65536)
            assert len(data) <= 1472  # what Ethernet leaves
            messages += OscBundle(data)
    weights = dict(each.params for each in messages if each.address == VALUE)
    return weights, {each.params[0]: each.params[1:] for each in messages if each.address == BONE}


def bundle(*contents):
    builder = OscBundleBuilder(IMMEDIATELY)
    for content in contents:
        builder.add_content(content)
    return builder.build()


def blend(**weights):
    return [*(build_msg(VALUE, list(each)) for each in weights.items()), build_msg(APPLY, [])]


def bone(name, **degrees):
    """Unity turns about z, then x, then y."""
    turn = Rotation.from_euler("zxy", [degrees.get(axis, 0) for axis in "zxy"], degrees=True)
    return build_msg(BONE, [name, 0.0, 0.0, 0.0, *turn.as_quat().tolist()])


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def client(port):
    return SimpleUDPClient(LOOPBACK, port)


@pytest.fixture
def agent(port):
    with listening("vmc", port=port) as agent:
        yield agent


@pytest.fixture
def show(agent, client):
    return lambda *contents: hold(agent, lambda: list(map(client.send, contents)))


@pytest.mark.parametrize(
    ("names", "smile"), [("perfect-sync", "MouthSmileLeft"), ("arkit", "mouthSmileLeft")]
)
def test_all_52_shapes_are_sent(names, smile):
    weights, _ = sent(mien.Frame(au={"AU12L": 0.5}), names=names)
    assert len(weights) == 52
    assert {name: weight for name, weight in weights.items() if weight} == {smile: 0.5}


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("vrm0", ["Joy", "O", "Blink", "Blink_L", "LookRight"]),
        ("vrm1", ["happy", "oh", "blink", "blinkLeft", "lookRight"]),
    ],
)
def test_presets_come_from_emotions_visemes_blinks_and_gaze(names, expected):
    au, gaze = {"AU45L": 1, "AU45R": 0.25}, {"yaw": -0.11}
    frame = mien.Frame(au=au, gaze=gaze, emotions={"joy": 0.7}, viseme={"oh": 0.6, "PP": 0.4})
    weights, _ = sent(frame, names=names)
    assert {name: weight for name, weight in weights.items() if weight} == pytest.approx(
        dict(zip(expected, [0.7, 0.6, 0.25, 0.75, 0.2], strict=True))
    )


def test_a_copied_face_moves_presets_too():
    weights, _ = sent(mien.Frame(au={"AU12": 0.5, "AU26": 1}), names="vrm0")
    assert (weights["Joy"], weights["A"]) == (0.5, 1)


def test_bones_turn_in_unitys_frame():
    def axes(name, **frame):
        turn = Rotation.from_quat(sent(mien.Frame(**frame))[1][name][3:])
        return turn.apply([0, 0, 1]), turn.apply([0, 1, 0])

    sin, cos = math.sin(0.3), math.cos(0.3)  # x is to the character's right
    assert axes("Head", head={"yaw": 0.3})[0] == pytest.approx([-sin, 0, cos], abs=1e-6)
    assert axes("Head", head={"roll": 0.3})[1] == pytest.approx([-sin, cos, 0], abs=1e-6)
    assert axes("LeftEye", gaze={"pitch": 0.3})[0] == pytest.approx([0, sin, cos], abs=1e-6)
    assert list(sent(mien.Frame(), bones=["head"])[1]) == ["Head"]


def test_a_face_goes_out_and_in_again(agent, port):
    face = {"au": {"AU12L": 0.6, "AU04R": 0.3, "AU26": 0.5}, "gaze": {"yaw": 0.2, "pitch": -0.1}}
    face["head"] = {"yaw": 0.5, "pitch": -0.3, "roll": 0.2}
    out = {"input": [], "renderer": [{"use": "vmc", "port": port}]}
    with mien.Agent.from_config("mirror", out) as sender:
        sender.send({"type": "aus", **face})
        frame = hold(agent, lambda: sender.step(1 / 30))
    for part, values in face.items():
        assert getattr(frame, part) == pytest.approx(values, abs=1e-5)


def test_shapes_come_in_bundled_or_not(show):
    assert show(*blend(MouthSmileLeft=0.5, Unknown=1.0)).au == {"AU12L": 0.5}
    nested = bundle(build_msg("/VMC/Ext/OK", 1), bundle(*blend(browDownRight=0.25, eyeBlink_L=1)))
    assert show(nested).au == {"AU12L": 0.5, "AU04R": 0.25, "AU45L": 1}


def test_weights_wait_for_apply(show):
    show(*blend(MouthSmileLeft=0.5))
    assert show(build_msg(VALUE, ["MouthSmileLeft", 1.0]), bone("Head")).au == {"AU12L": 0.5}
    assert show(*blend()).au == {"AU12L": 1}


@pytest.mark.parametrize("names", [("Joy", "A", "Blink_R"), ("happy", "aa", "blinkRight")])
def test_presets_come_in(show, names):
    au = show(*blend(**dict.fromkeys(names, 0.5))).au
    assert [au[unit] for unit in ("AU12L", "AU26", "AU45R", "AU45L")] == [0.5, 0.5, 0.5, 0]


def test_neck_head_and_eyes_come_in(show):
    frame = show(bone("Neck", y=10), bone("Head", y=20, x=5), bone("LeftEye", x=-8), bone("Hips"))
    assert np.degrees([frame.head["yaw"], frame.head["pitch"]]) == pytest.approx([-30, -5])
    assert math.degrees(frame.gaze["pitch"]) == pytest.approx(8)


def test_after_a_silence_old_weights_are_forgotten(agent, show):
    show(*blend(Joy=1.0))
    assert not hold(agent, seconds=1.2).au
    assert show(*blend(Blink_L=1.0)).au == {"AU45L": 1}


def test_it_drives_mimicry(port, client):
    with listening("vmc", "mimicry", port=port) as agent:
        assert hold(agent, lambda: client.send(bundle(*blend(Joy=1.0))), 1.5).pad[0] > 0.3


def test_bad_messages_warn_once_and_change_nothing(show, caplog):
    start, deep = bundle().dgram, b""
    for _ in range(2000):
        deep = start + struct.pack(">i", len(deep)) + deep
    bad = [b"", b"junk", deep, start + struct.pack(">i", -4), start + b"\x7f\xff\xff\xff/"]
    contents = [SimpleNamespace(dgram=data) for data in bad]
    contents += [build_msg(VALUE, each) for each in (["Joy", math.nan], ["Joy"], ["Joy", "x"], [])]
    contents += [build_msg(BONE, ["Head", *[number] * 7]) for number in (0.0, math.inf)]
    frame = show(*blend(MouthSmileLeft=0.5), *contents)
    assert (frame.au, frame.head) == ({"AU12L": 0.5}, {})
    assert len(warnings(caplog)) == 1


def test_any_datagram_gives_a_possible_face(agent, client):
    good = bundle(bone("Head", y=20), bone("LeftEye", x=5), *blend(Joy=0.5, jawOpen=1)).dgram

    @given(st.lists(st.tuples(st.integers(0, len(good)), st.binary(max_size=6)), max_size=20))
    def check(changes):
        for at, noise in changes:
            client.send(SimpleNamespace(dgram=good[:at] + noise + good[at + len(noise) :]))
            client.send(SimpleNamespace(dgram=good[:at]))
        frame = agent.step(1 / 60)
        assert all(0 <= level <= 1 for level in frame.au.values())
        assert all(abs(angle) < 3.2 for angle in (*frame.head.values(), *frame.gaze.values()))

    check()


def test_the_mediapipe_example_sends_a_real_result(samples, agent, client):
    send = runpy.run_path(str(ROOT / "examples/mediapipe_webcam.py"))["send"]
    categories = json.loads((samples / "arkit/mediapipe_categories.json").read_text())
    scores = {each["category_name"]: float(each["score"]) for each in categories}
    shapes = [SimpleNamespace(category_name=name, score=score) for name, score in scores.items()]
    # Its x is to the picture's right, which is the face's left.
    turn = Rotation.from_euler("YX", [0.4, 0.2]).as_matrix()
    result = SimpleNamespace(face_blendshapes=[shapes], facial_transformation_matrixes=[turn])
    frame = hold(agent, lambda: send(client, result))
    assert [frame.head["yaw"], frame.head["pitch"]] == pytest.approx([0.4, -0.2])
    for name, score in scores.items():
        if name != "_neutral" and "eyeLook" not in name:
            assert frame.arkit()[name] == pytest.approx(score, abs=1e-5)
