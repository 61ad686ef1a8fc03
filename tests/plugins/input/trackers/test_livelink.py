import math
import random
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pylivelinkface import FaceBlendShape, PyLiveLinkFace
from support.commands import MIEN, command
from support.files import read_csv, read_log
from support.trackers import LOOPBACK, free_port, hold, listening, port_of, udp, warnings

import mien
from mien.formats.packets import livelink


def packet(subject="phone", **values):
    face = PyLiveLinkFace(subject)
    for name, value in values.items():
        face.set_blendshape(FaceBlendShape[name], value, no_filter=True)
    return face.encode()


def received(unreal):
    has_face, face = PyLiveLinkFace.decode(unreal.recv(2000))
    assert has_face
    return face.name, {shape.name: face.get_blendshape(shape) for shape in FaceBlendShape}


SMILE = packet(MouthSmileLeft=0.8, MouthSmileRight=0.8, CheekSquintLeft=0.6, CheekSquintRight=0.6)
NO_FACE = SMILE[:-245]


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def send(port):
    with udp() as phone:
        yield lambda *packets: [phone.sendto(data, (LOOPBACK, port)) for data in packets]


def test_names_are_in_the_order_of_another_client():
    assert list(livelink.NAMES) == [shape.name for shape in FaceBlendShape]


def test_another_client_reads_what_is_sent():
    face = {"type": "aus", "au": {"AU12L": 0.7}, "gaze": {"yaw": 0.2, "pitch": 0.1}}
    turn = math.radians(25)
    with udp() as unreal:
        renderer = {"use": "livelink", "port": port_of(unreal), "subject": "Zoë"}
        with mien.Agent.from_config("mirror", {"input": [], "renderer": [renderer]}) as agent:
            agent.send(face | {"head": {"yaw": turn, "pitch": -turn / 2, "roll": turn / 5}})
            agent.step(0)
        subject, values = received(unreal)
    assert subject == "Zoë"
    assert {name: value for name, value in values.items() if value} == pytest.approx(
        {"MouthSmileLeft": 0.7, "HeadYaw": 0.5, "HeadPitch": -0.25, "HeadRoll": -0.1}
        | dict.fromkeys(["EyeLookOutLeft", "EyeLookInRight"], 0.2 / 0.55)
        | dict.fromkeys(["EyeLookUpLeft", "EyeLookUpRight"], 0.1 / 0.55)
        | dict.fromkeys(["LeftEyeYaw", "RightEyeYaw"], -0.2)
        | dict.fromkeys(["LeftEyePitch", "RightEyePitch"], -0.1),
        abs=1e-3,
    )


@pytest.mark.parametrize("use", ["livelink", "vmc"])
def test_a_sender_takes_the_wall_clock_and_needs_no_listener(use, port):
    agent = mien.Agent.from_config({"renderer": [{"use": use, "port": port}]})
    agent.run(0.1)
    assert agent.live
    assert agent.counts[-1].took > 0


def test_with_a_path_it_writes_a_file_on_the_virtual_clock():
    agent = mien.Agent.from_config({"renderer": [{"use": "livelink", "path": "take.csv"}]})
    agent.send({"type": "aus", "au": {"AU12": 0.8}})
    agent.run(1)
    rows = read_csv(Path("take.csv").read_text())
    assert not agent.live
    assert len(rows) == 61
    assert float(rows[-1]["MouthSmileLeft"]) == 0.8


def test_a_failed_run_leaves_no_file():
    agent = mien.Agent.from_config({"renderer": [{"use": "livelink", "path": "take.csv"}]})
    agent.subscribe("frame", lambda frame: 1 / (frame.seq - 5))
    with pytest.raises(ZeroDivisionError):
        agent.run(1)
    assert not list(Path().iterdir())


def test_an_iphone_capture_comes_out_as_it_went_in(samples, port, send):
    capture = (samples / "arkit/llf_udp_capture.bin").read_bytes()
    packets = [capture[:41] + rest for rest in capture.split(capture[:41])[1:]]
    errors = []
    with udp() as unreal:
        out = {"use": "livelink", "port": port_of(unreal)}
        with listening("livelink", renderers=[out], port=port) as agent:
            received(unreal)
            for index, data in enumerate(packets):
                send(data)
                agent.step(1 / 60 if index else 0)  # a face found later than 0 is eased in
                _, values = received(unreal)
                has_face, face = PyLiveLinkFace.decode(data)
                errors += [
                    abs(values[shape.name] - face.get_blendshape(shape))
                    for shape in FaceBlendShape
                    if has_face and shape.value < 55 and "EyeLook" not in shape.name
                ]
    assert len(errors) == 560 * 47
    assert max(errors) < 0.02


def test_head_and_eyes_come_in(port, send):
    turned = packet(HeadYaw=0.5, HeadPitch=0.2, HeadRoll=0.1, EyeLookUpLeft=1, EyeLookUpRight=1)
    with listening("livelink", port=port, head_scale=[-1, 2, 0]) as agent:
        frame = hold(agent, lambda: send(turned))
        assert frame.head == pytest.approx({"yaw": -0.5, "pitch": 0.4})
        assert frame.gaze["pitch"] > 0.4
        frame = hold(agent, lambda: send(packet(LeftEyeYaw=0.1, RightEyeYaw=0.3)))
        assert frame.gaze == pytest.approx({"yaw": -0.2})


@pytest.mark.parametrize("silence", [(), (NO_FACE,)])
def test_a_lost_face_eases_to_neutral_and_is_picked_up(port, send, silence):
    with listening("livelink", port=port) as agent:
        hold(agent, lambda: send(SMILE))
        levels = [hold(agent, lambda: send(*silence), 1 / 30).au["AU12L"] for _ in range(33)]
        assert levels[0] == pytest.approx(0.8)
        assert levels[-1] == 0
        assert -0.15 < np.diff(levels).min() < np.diff(levels).max() <= 0
        assert (levels[13] < 0.7) == bool(silence)  # being told is quicker than waiting
        assert hold(agent, lambda: send(SMILE)).au["AU12L"] == pytest.approx(0.8)


def test_it_drives_mimicry(port, send):
    with listening("livelink", "mimicry", port=port) as agent:
        assert hold(agent, lambda: send(SMILE), 1.5).pad[0] > 0.3
        assert abs(hold(agent, seconds=3).pad[0]) < 0.01


def test_one_subject_is_followed(port, send, caplog):
    ann, bo = packet("ann", MouthSmileLeft=0.2), packet("bo", MouthSmileLeft=0.9)
    with listening("livelink", port=port, subject="bo") as agent:
        assert hold(agent, lambda: send(ann, bo, ann)).au["AU12L"] == pytest.approx(0.9)
    with listening("livelink", port=port) as agent:
        assert hold(agent, lambda: send(ann, bo)).au["AU12L"] == pytest.approx(0.2)
        assert hold(agent, lambda: send(bo), 1.2).au["AU12L"] == pytest.approx(0.9)
    assert len(warnings(caplog)) == 2


@pytest.mark.parametrize(("sender", "smile"), [("localhost", 0.8), ("127.0.0.2", 0)])
def test_it_can_be_limited_to_one_sender(port, send, sender, smile):
    with listening("livelink", port=port, sender=sender) as agent:
        assert hold(agent, lambda: send(SMILE)).au["AU12L"] == pytest.approx(smile)


def test_it_listens_on_loopback_alone(port):
    with listening("livelink", port=port), udp() as phone:
        phone.sendto(SMILE, (LOOPBACK, port))
        with pytest.raises(mien.MienError, match=f"port {port}: .* the port free"):
            listening("livelink", port=port)
        listening("livelink", port=port, address="127.0.0.2").close()  # 0.0.0.0 would hold it


def test_smoothing_calms_jitter_and_lets_a_blink_pass(port, send):
    levels = []
    with listening("livelink", port=port, smooth=True) as agent:
        for index in range(60):
            send(packet(MouthSmileLeft=0.5 + 0.02 * (-1) ** index, EyeBlinkLeft=index > 56))
            levels.append((frame := agent.step(1 / 60)).au["AU12L"])
    assert np.ptp(levels[30:]) < 0.02
    assert frame.au["AU45L"] > 0.9


def test_calibration_takes_out_the_resting_face(port, send):
    with listening("livelink", port=port, calibrate=0.3) as agent:
        frame = hold(agent, lambda: send(packet(MouthSmileLeft=0.2, HeadPitch=0.3)))
        assert not frame.au
        assert not frame.head
        frame = hold(agent, lambda: send(packet(MouthSmileLeft=1, HeadPitch=0.3)))
        assert frame.au == pytest.approx({"AU12L": 1})


def test_bad_packets_warn_once_and_change_nothing(port, send, caplog):
    bad = [b"", b"\6\xff\xff\xff\xff", SMILE[:-3], packet(JawOpen=math.nan), bytes(60000)]
    bad += [b"\6" + random.Random(seed).randbytes(seed) for seed in range(20)]
    with listening("livelink", port=port) as agent:
        frame = hold(agent, lambda: send(SMILE, *bad))
    assert frame.au["AU12L"] == pytest.approx(0.8)
    assert len(warnings(caplog)) == 1


def test_any_packet_gives_a_possible_face(port, send):
    floats = st.lists(st.floats(width=32, allow_nan=False), min_size=61, max_size=61)
    with listening("livelink", port=port, smooth=True, calibrate=0.05) as agent:

        @given(floats, st.integers(0, len(SMILE)), st.binary(max_size=8))
        def check(values, at, noise):
            data = SMILE[:-244] + struct.pack(">61f", *values)
            send(data, data[:at] + noise + data[at + len(noise) :])
            frame = agent.step(1 / 60)
            assert all(0 <= level <= 1 for level in frame.au.values())
            assert all(abs(angle) < 3.2 for angle in (*frame.head.values(), *frame.gaze.values()))

        check()


def test_a_flood_is_read_a_part_at_a_time(port, send):
    with listening("livelink", port=port) as agent:
        send(*[bytes(50000)] * 3, SMILE)
        assert not agent.step(0).au
        assert agent.step(0).au["AU12L"] == pytest.approx(0.8)


def test_the_command_mirrors_a_phone(port, send):
    arguments = ["run", "mirror", "--set", "input.0.use=livelink", "--set", f"input.0.port={port}"]
    arguments += ["--out", "face.jsonl", "--duration", "1"]
    with subprocess.Popen([*MIEN, *arguments]) as run:
        for _ in range(3000):
            send(SMILE)
            try:
                run.wait(0.02)
                break
            except subprocess.TimeoutExpired:
                pass
    assert run.returncode == 0
    assert max(frame["au"].get("AU12L", 0) for frame in read_log("face.jsonl")) > 0.7
    assert "port" in command(*arguments, "--set", "input.0.port=70000", expect=2).stderr
