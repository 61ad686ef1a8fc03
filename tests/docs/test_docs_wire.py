"""docs/reference/bus.md, beside what a live agent sends to a client that uses nothing of mien."""

import json
import re
import subprocess
import typing

import pytest
import zmq
from support.commands import MIEN
from support.files import ROOT
from support.manual import blocks, text

import mien
from mien.core.config import wire

PAGE = text("docs/reference/bus.md")
SETTINGS = [
    "bus.events=tcp://127.0.0.1:*",
    "bus.publish=tcp://127.0.0.1:*",
    'appraisal=[{use = "occ"}]',
    "renderer=[]",
]


def documented_topics():
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\|", PAGE, re.MULTILINE)
    keys = {topic: {"agent", "t", *re.findall(r"`(\w+)`", cell)} for topic, cell in rows}
    return keys | {
        "frame": keys["frame"] | set(json.loads(blocks("docs/reference/messages.md", "json")[1]))
    }


@pytest.fixture
def sockets():
    arguments = ["run", ROOT / "examples/live.toml", "--duration=120"]
    arguments += [f"--set={setting}" for setting in SETTINGS]
    context = zmq.Context()
    context.RCVTIMEO = 60_000
    with subprocess.Popen([*MIEN, *arguments], stderr=subprocess.PIPE, text=True) as agent:
        caller, listener = context.socket(zmq.REQ), context.socket(zmq.SUB)
        try:
            for socket in (caller, listener):
                socket.connect(agent.stderr.readline().split()[-1])
            yield caller, listener
        finally:
            agent.kill()
            context.destroy(linger=0)


def test_the_topics_statuses_and_addresses_are_the_codes():
    assert set(documented_topics()) == set(wire.PUBLISHED_TOPICS)
    statuses = re.findall(r"`(\w+)`", re.search(r"A `status` is (.*)", PAGE)[1])
    assert tuple(statuses) == typing.get_args(typing.get_type_hints(mien.Feedback)["status"])
    assert re.findall(r'"(tcp.*)"', blocks("docs/reference/bus.md", "toml")[0]) == [
        wire.EVENTS_ADDRESS,
        wire.PUBLISH_ADDRESS,
    ]


def test_answers_and_topics_have_the_keys_that_are_described(sockets):
    caller, listener = sockets
    described = documented_topics()
    seen = {topic: set() for topic in described}

    def send(**event):
        caller.send_multipart([b"event", json.dumps(event).encode()])
        topic, body = caller.recv_multipart()
        assert topic == b"answer"
        return json.loads(body)

    def listen_until(is_enough):
        """If it never comes, the agent's run ends and the socket times out."""
        while True:
            topic, body = listener.recv_multipart()
            message = json.loads(body)
            seen.get(topic.decode(), set()).update(message)
            if is_enough(topic, message):
                return

    for topic in [*described, "hello-manual"]:
        listener.subscribe(topic)
    listen_until(lambda topic, _: topic == b"hello-manual")

    answers = [
        send(type="outcome", goal="win", before=0.4, after=0.7),
        send(type="pad", pleasure=1),
        send(type="no-such-type"),
    ]
    shown = re.findall(r"^\| `(\{.*\})`", PAGE, re.MULTILINE)
    for answer, row in zip(answers, shown, strict=True):
        example = json.loads(row.replace(", ...}", "}"))
        assert set(answer) == set(example) | {"t", "id"}
        assert (answer["ok"], answer.get("status")) == (example["ok"], example.get("status"))

    send(type="say", text="This sentence goes on until it is stopped. " * 50)
    listen_until(lambda _, message: message.get("status") == "word")
    send(type="stop")
    listen_until(lambda _, message: message.get("status") == "stopped")
    send(type="say", id="a", pcm16="AAAA" * 8000, sample_rate=8000, more=True)
    listen_until(lambda _, message: "more" in message)
    listen_until(lambda *_: all(seen.values()))
    assert seen == described
