"""The sound files that a caller on the bus can have played."""

import json
import wave
from contextlib import contextmanager
from pathlib import Path

import pytest
import zmq
from support.files import ROOT, write
from support.machine import eventually, free_port

import mien
from mien.base.errors import shorten


@pytest.fixture(autouse=True)
def sounds():
    for name in ("private.wav", "sounds/hello.wav", "sounds-old/hello.wav"):
        with wave.open(str(write(name, "")), "wb") as file:
            file.setparams((1, 2, 16000, 0, "NONE", ""))
            file.writeframes(b"\0\1" * 1600)
    write("sounds/notes.txt", "no sound")
    Path("sounds/link.wav").symlink_to("../private.wav")
    Path("sounds/loop.wav").symlink_to("loop.wav")


@contextmanager
def caller(**bus):
    address = f"tcp://127.0.0.1:{free_port()}"
    config = {"bus": {"events": address, "publish": "", **bus}}
    with (
        mien.Agent.from_config(config) as agent,
        zmq.Context() as context,
        context.socket(zmq.DEALER) as socket,
    ):
        socket.LINGER = 0
        socket.connect(address)

        def play(name, key="audio", **more):
            socket.send_json({"type": "say", key: str(name), **more})
            eventually(lambda: agent.step(0.01) and socket.poll(5))
            return json.loads(socket.recv())

        yield agent, play


def test_a_caller_can_play_what_is_in_the_folder():
    with caller(sound_folder="sounds") as (agent, play):
        agent.subscribe("utterance", (heard := []).append)
        for name in ("hello.wav", "sounds/hello.wav", Path("sounds/hello.wav").resolve()):
            assert play(name)["ok"]
        agent.send({"type": "say", "audio": "private.wav"})  # the program itself is not confined
        eventually(lambda: agent.step(0.1) and len(heard) == 4)


def answers(play, names):
    given = [(name, play(name, key)) for name in map(str, names) for key in ("audio", " Audio")]
    assert not any(answer["ok"] for _, answer in given)
    return {answer["message"].replace(shorten(name), "") for name, answer in given}


def test_all_that_is_not_gets_one_answer():
    outside = ["private.wav", "../private.wav", "link.wav", "../sounds-old/hello.wav"]
    unfit = ["absent.wav", "notes.txt", "loop.wav", "", "a\0.wav", "x" * 300]
    with caller(sound_folder="sounds") as (_, play):
        (answer,) = answers(play, [*outside, Path("private.wav").resolve(), *unfit])
    assert "bus.sound_folder" in answer


def test_a_file_of_times_is_confined_too():
    for name in ("private.tsv", "sounds/cues.tsv"):
        write(name, "0.00\tD\n0.10\tX\n")
    with caller(sound_folder="sounds") as (_, play):
        assert play("cues.tsv", "times", audio="hello.wav")["ok"]
        for name in ("private.tsv", "../private.tsv", "absent.tsv", "notes.txt"):
            assert play(name, "times", audio="hello.wav")["message"] == (
                f"times: there is no file {name!r} in bus.sound_folder that can be read as times"
            )


def test_without_a_folder_any_sound_plays_and_a_missing_file_is_like_an_unreadable_one():
    with caller() as (_, play):
        assert play(Path("private.wav").resolve())["ok"]
        assert len(answers(play, ["absent.wav", "sounds/notes.txt", "sounds", "x" * 300])) == 1


@pytest.mark.parametrize("folder", [None, "sounds"])
def test_an_insecure_bus_without_a_folder_is_warned_of(folder, caplog):
    with caller(insecure=True, sound_folder=folder) as (agent, _):
        agent.step(0)
    assert ("bus.sound_folder" in caplog.text) == (folder is None)


def test_every_example_with_a_bus_has_a_folder():
    configs = [path.read_text("utf-8") for path in (ROOT / "examples").rglob("*.toml")]
    assert {"sound_folder" in text for text in configs if "[bus]" in text} == {True}
