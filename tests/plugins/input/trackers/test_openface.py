"""OpenFace while it runs: over ZeroMQ, and through its growing file."""

import json
import socket
from pathlib import Path

import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st
from support.agents import stage
from support.files import write
from support.trackers import LOOPBACK, free_port, hold, listening, until, warnings

import mien

HEADER = "frame, face_id, timestamp, confidence, success, pose_Rx, pose_Ry, pose_Rz, AU12_r, AU04_r"


def row(smile, face=0, success=1):
    return f"1, {face}, 0.0, 0.98, {success}, 0.1, 0.2, 0.3, {smile * 5:.2f}, 0.00"


def parts(smile, topic=b"openface", **more):
    data = {"frame": 1, "confidence": 0.98, "au_r": {"AU12": smile, "AU06": smile}} | more
    return [topic, b"15000000000000000", json.dumps(data).encode()]


def smiles(level):
    return lambda frame: frame.au["AU12L"] == pytest.approx(level)


def append(text):
    with Path("live.csv").open("ab") as file:
        file.write(text if isinstance(text, bytes) else text.encode())


def following(config="mirror", **options):
    return listening("detector", config, path="live.csv", follow=True, **options)


@pytest.fixture
def publisher():
    context = zmq.Context()
    yield context.socket(zmq.PUB)
    context.destroy(linger=0)


@pytest.fixture
def port(publisher):
    """Where the publisher is trying to connect, as FACSvatar's trackers do."""
    port = free_port(socket.SOCK_STREAM)
    publisher.connect(f"tcp://{LOOPBACK}:{port}")
    return port


def test_facsvatars_tracker_connects(publisher, port):
    pose = {"pose_Rx": 0.1, "pose_Ry": 0.2, "pose_Rz": 0.0, "pose_Tz": 500}
    message = parts(0.6, pose=pose, gaze={"gaze_angle_x": 0.1, "gaze_angle_y": 0.2})
    with listening("facsvatar", port=port, sender="localhost", timeout=1000) as agent:
        frame = until(agent, smiles(0.6), lambda: publisher.send_multipart(message))
        assert frame.head == pytest.approx({"yaw": -0.2, "pitch": -0.1})
        assert frame.gaze == pytest.approx({"yaw": 0.3, "pitch": -0.1})
        for end in ([b"openface", b"", b""], parts(0.6, confidence=0.1)):
            until(agent, smiles(0.6), lambda: publisher.send_multipart(message))
            publisher.send_multipart(end)
            until(agent, smiles(0))


def test_it_connects_to_the_bridge_and_takes_one_topic(publisher):
    port = publisher.bind_to_random_port(f"tcp://{LOOPBACK}")

    def send():
        publisher.send_multipart(parts(0.9, b"openface.p0.a"))
        publisher.send_multipart(parts(0, b"openface.p1.a", au_r={"AU12": 0.4, "AU61": 0.2}))

    with listening("facsvatar", port=port, connect=True, topic="openface.p1") as agent:
        assert until(agent, smiles(0.4), send).gaze == pytest.approx({"yaw": -0.2})


def test_gretas_openface_may_start_later(publisher, caplog):
    port = free_port(socket.SOCK_STREAM)
    with listening("facsvatar", port=port, connect=True) as agent:
        publisher.bind(f"tcp://{LOOPBACK}:{port}")
        until(agent, lambda _: warnings(caplog), lambda: publisher.send_string("DATA:" + row(0.5)))
        assert "no HEADER:" in warnings(caplog)[0]
        publisher.send_string("HEADER:" + HEADER)
        frame = until(agent, smiles(0.5), lambda: publisher.send_string("DATA:" + row(0.5)))
        assert frame.head == pytest.approx({"yaw": -0.2, "pitch": -0.1, "roll": 0.3})


def test_facsvatar_drives_mimicry(publisher, port):
    with listening("facsvatar", "mimicry", port=port) as agent:
        until(agent, lambda frame: frame.pad[0] > 0.3, lambda: publisher.send_multipart(parts(0.8)))


def test_only_the_named_sender_is_heard(publisher, port):
    wanted = publisher.context.socket(zmq.PUB)
    with listening("facsvatar", port=port, sender="127.0.0.2") as agent:
        events = []
        agent.subscribe("event", events.append)
        wanted.connect(f"tcp://127.0.0.2:0;{LOOPBACK}:{port}")

        def send():
            wanted.send_multipart(parts(0.3))
            publisher.send_multipart(parts(0.9))

        until(agent, lambda _: len(events) > 60, send)
    wanted.close(linger=0)
    assert {event.au["AU12L"] for event in events if not event.lost} == {0.3}


def test_any_message_is_survived_with_one_warning(publisher, port, caplog):
    leaves = st.none() | st.floats() | st.integers() | st.just(10**400) | st.text(max_size=3)
    keys = st.sampled_from(["AU12", "AU45", "AU61", "pose_Rx", "gaze_angle_x", "gaze_0_x", ""])
    values = leaves | st.dictionaries(keys, leaves) | st.lists(leaves, max_size=2)
    fields = st.dictionaries(st.sampled_from(["au_r", "pose", "gaze", "confidence"]), values)
    with listening("facsvatar", port=port) as agent:
        until(agent, smiles(0.5), lambda: publisher.send_multipart(parts(0.5)))
        publisher.send_multipart([b"openface", b"", b"[" * 50000])

        @given(fields, st.lists(st.binary(max_size=20), min_size=1, max_size=4))
        def check(fields, noise):
            publisher.send_multipart(parts(0.5, **fields))
            publisher.send_multipart(noise)
            publisher.send(b"HEADER:" + noise[0])
            assert all(0 <= level <= 1 for level in agent.step(1 / 60).au.values())

        check()
        until(agent, smiles(0.7), lambda: publisher.send_multipart(parts(0.7)))
    assert len(warnings(caplog)) == 1


def test_a_file_is_followed_from_before_it_exists():
    with following() as agent:
        assert not hold(agent).au
        for piece in (HEADER[:30], HEADER[30:] + "\r\n", row(0.8)[:-8]):
            append(piece)
            assert not hold(agent).au
        append(row(0.8)[-8:] + "\r\n")
        assert hold(agent, seconds=0.4).au["AU12L"] == pytest.approx(0.8)
        assert not hold(agent, seconds=1).au
        assert hold(agent, lambda: append(row(0.4) + "\r\n")).au["AU12L"] == pytest.approx(0.4)
        assert not hold(agent, lambda: append(row(0.4, success=0) + "\r\n"), 1).au


def test_it_starts_at_the_end_and_keeps_up():
    write("live.csv", HEADER + "\n" + (row(0.8) + "\n") * 5000)
    with following() as agent:
        assert not hold(agent).au
        append((row(0.1) + "\n") * 5000 + row(0.6) + "\n")
        assert hold(agent, seconds=0.4).au["AU12L"] == pytest.approx(0.6)


@pytest.mark.parametrize("rows", [1, 3, 9])
@pytest.mark.parametrize("name", ["live.csv", "other.csv"])
def test_a_file_that_is_written_anew_is_followed(rows, name, caplog):
    write("live.csv", HEADER + "\n" + (row(0.8) + "\n") * 3)
    with following() as agent:
        write(name, HEADER + "\n" + (row(0.2) + "\n") * rows).replace("live.csv")
        assert hold(agent, seconds=0.4).au == pytest.approx({"AU12L": 0.2, "AU12R": 0.2})
        write(name, "AU04_r;confidence\n2,5;0,9\n").replace("live.csv")
        assert hold(agent, seconds=0.4).au == pytest.approx({"AU04L": 0.5, "AU04R": 0.5})
    assert not warnings(caplog)


@pytest.mark.parametrize(("options", "smile"), [({}, 0.2), ({"face": 1}, 0.9)])
def test_one_face_of_several_is_followed(options, smile):
    write("live.csv", HEADER + "\n")
    with following(**options) as agent:
        frame = hold(agent, lambda: append(f"{row(0.2)}\n{row(0.9, face=1)}\n"))
    assert frame.au["AU12L"] == pytest.approx(smile)


def test_any_bytes_in_the_file_are_survived_with_one_warning(caplog):
    write("live.csv", HEADER + "\n")
    with following() as agent:
        append("x" * 200_000)

        @given(st.binary(max_size=40), st.floats())
        def check(noise, smile):
            append(noise + f"\n{row(smile)}\n".encode())
            assert all(0 <= level <= 1 for level in agent.step(1 / 60).au.values())

        check()
        assert hold(agent, lambda: append(row(0.4) + "\n")).au["AU12L"] == pytest.approx(0.4)
    assert len(warnings(caplog)) == 1


def test_what_cannot_be_followed_is_refused():
    with pytest.raises(mien.MienError, match="number of seconds"):
        following(calibrate=True)
    Path("live.csv").mkdir()
    with pytest.raises(mien.MienError, match="ordinary file"):
        following()


@pytest.mark.parametrize(
    "name", ["of1_pyfeat_test.csv", "of2_full_facsvatar_jt.csv", "of2_nod_lost_track.csv"]
)
def test_a_real_file_reads_the_same_growing_as_whole(samples, name):
    header, *rows = (samples / "openface" / name).read_bytes().splitlines(keepends=True)[:61]
    kind = stage("input", "detector")
    whole = kind(kind.Options(path=write("whole.csv", header + b"".join(rows)), smooth=False))
    growing = kind(kind.Options(path=write("live.csv", header), smooth=False, follow=True))
    whole.open()
    growing.open()
    events = []
    for index, line in enumerate(rows):
        append(line)
        events += growing.read(index / 30)
    expected = [event for event in whole.read(1000) if not event.lost]
    assert len(expected) > 10
    for event, wanted in zip([e for e in events if not e.lost], expected, strict=True):
        for part in ("au", "head", "gaze"):
            assert dict(getattr(event, part) or {}) == pytest.approx(
                dict(getattr(wanted, part) or {})
            )


def test_lines_that_end_in_a_bare_cr_are_followed(caplog):
    write("live.csv", f"{HEADER}\r{row(0.8)}\r")
    with following() as agent:
        assert not hold(agent).au
        assert hold(agent, lambda: append(row(0.4) + "\r")).au["AU12L"] == pytest.approx(0.4)
    assert not warnings(caplog)
