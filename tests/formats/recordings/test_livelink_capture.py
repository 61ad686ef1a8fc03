"""Files of Live Link Face packets."""

import struct

import numpy as np
import pytest
from support.agents import at, play_file
from support.commands import command
from support.files import read_csv, read_log, write

import mien
from mien.face.arkit import SHAPES


def packet(frame, jaw, subject=b"phone", rate=30):
    start = b"\6" + b"".join(struct.pack(">I", len(text)) + text for text in (b"id", subject))
    start += struct.pack(">ifii", frame, 0.25, rate, 1)
    return start if jaw is None else start + struct.pack(">B61f", 61, *[0] * 17, jaw, *[0] * 43)


def ramp(first=0, **more):
    return b"".join(packet(first + n, n / 30, **more) for n in range(30))


def jaw_at(t, data, **options):
    frames = play_file("detector", write("take.bin", data), 30, smooth=False, **options)
    return at(frames, t).arkit()["jawOpen"]


def test_the_iphones_capture_comes_out_as_it_went_in(samples):
    path = samples / "arkit/llf_udp_capture.bin"
    command("run", "mirror", "--input", path, "--out=o.jsonl", "--set=input.0.smooth=false")
    frames = [mien.Frame.from_dict(frame).arkit() for frame in read_log("o.jsonl")]
    data = path.read_bytes()
    bodies = data.split(data[:58])[1:]
    numbers = np.array([sum(struct.unpack_from(">if", body)) for body in bodies])
    beats = np.append(0, np.diff(numbers).round().cumsum())
    for number, body in zip(beats[:546], bodies, strict=False):  # then the face is lost
        for shape, sent in zip(SHAPES, struct.unpack_from(">52f", body, 17), strict=True):
            if not shape.startswith("eyeLook"):
                assert frames[int(number)][shape] == pytest.approx(min(sent, 1), abs=0.002)
    assert len(read_csv(command("mimic", path, "--rows").stdout)) == len(bodies) == 567


@pytest.mark.parametrize("config", ["default", "talker", "mimicry"])
def test_inputs_that_read_text_let_it_pass(config):
    result = command("run", config, "--input", write("take.bin", ramp()), "--out=o.jsonl")
    assert "detector" in result.stderr


@pytest.mark.parametrize(
    ("t", "data", "options"),
    [
        (0.5, ramp(1_000_000), {}),
        (0.5, ramp(rate=0), {}),
        (1.0, ramp(), {"fps": 15}),
        (1.5, ramp(900) + ramp(), {}),
        (1.5, b"".join(packet(n, None) + b"\0" * (n % 2) for n in range(30)) + ramp(30), {}),
        (0.5, packet(5000, 1, b"other") + ramp(), {}),
        (0.5, ramp(subject=b"a") + packet(7, 0.5), {"face": 1}),
    ],
    ids=["late", "no rate", "fps", "joined", "no face", "two phones", "chosen"],
)
def test_packets_keep_their_time(t, data, options):
    assert jaw_at(t, data, **options) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("kept", [1, 4, 9, 20, 100])
def test_a_last_packet_that_is_cut_off_is_left_out(kept, caplog):
    assert jaw_at(0.5, ramp() + packet(30, 1)[:kept]) == pytest.approx(0.5, abs=1e-3)
    assert "cut off" in caplog.text


def test_damage_is_refused_with_its_place():
    with pytest.raises(mien.MienError, match=f"take.bin, byte {len(ramp())}: no Live Link"):
        jaw_at(0, ramp() + b"junk" + ramp())
    with pytest.raises(mien.MienError, match="has a face"):
        jaw_at(0, packet(0, None))
    other = write("other.bin", bytes(range(256)))
    assert "not a text file" in command("run", "mirror", "--input", other, expect=2).stderr
