"""The ZeroMQ transport: the in-process bus, opened to other processes."""

import base64
import codecs
import logging
import math
import time
from collections.abc import Callable
from typing import Any

import pydantic_core
import zmq

from mien.core import wire
from mien.core.affect import Affect
from mien.core.bus import Bus
from mien.core.config import BusSettings
from mien.core.emotions import EMOTIONS
from mien.core.messages import DECIMALS, Feedback, compact, to_json
from mien.core.pipeline import Pipeline
from mien.errors import MienError
from mien.speech.sound import Utterance, pcm16

log = logging.getLogger(__name__)

LARGEST_EVENT = 1 << 20  # bytes
_BACKLOG = 240  # messages held for a subscriber that lags; it misses what comes after
_BURST = 100  # events answered between two frames even when the clock is behind
_LOOPBACK = ("tcp://127.", "tcp://localhost:", "tcp://[::1]:", "ipc://")


class ZmqBus(Bus):
    """Answers events on a ROUTER socket and publishes on an XPUB socket."""

    pipeline: Pipeline
    """Who takes the events; set by the agent."""

    def __init__(self, settings: BusSettings) -> None:
        super().__init__()
        self._settings = settings
        self._context: zmq.Context[zmq.Socket[bytes]] | None = None
        self._poller = zmq.Poller()
        self._publisher: zmq.Socket[bytes] | None = None

    def open(self) -> None:
        self._context = zmq.Context()
        if self._settings.events:
            router = self._context.socket(zmq.ROUTER)
            router.setsockopt(zmq.SNDHWM, 0)  # at its limit it would drop answers unsaid
            self._bind(router, "events")
        if self._settings.publish:
            publisher = self._context.socket(zmq.XPUB)
            publisher.setsockopt(zmq.XPUB_VERBOSE, 1)
            publisher.setsockopt(zmq.SNDHWM, _BACKLOG)
            self._publisher = self._bind(publisher, "publish")

    def _bind(self, socket: zmq.Socket[bytes], key: str) -> zmq.Socket[bytes]:
        address: str = getattr(self._settings, key)
        socket.setsockopt(zmq.IPV6, "[" in address)
        self._poller.register(socket, zmq.POLLIN)
        try:
            socket.bind(address.replace("//localhost:", "//127.0.0.1:"))
        except zmq.ZMQError as error:
            raise MienError(
                f"bus.{key}: cannot listen on {address}: {zmq.strerror(error.errno or 0)}; "
                f"choose another address with --set bus.{key}=tcp://127.0.0.1:PORT"
            ) from None
        log.info("bus.%s: %s", key, socket.getsockopt_string(zmq.LAST_ENDPOINT))
        if not address.startswith(_LOOPBACK):
            log.warning("bus.%s is open to other machines, and nothing checks who calls", key)
        return socket

    def publish(self, topic: str, message: Any) -> None:
        if self._publisher is not None and topic in wire.PUBLISHED_TOPICS:
            data = {"agent": self.pipeline.name, **self._encoder(topic)(message)}
            self._publisher.send_multipart([topic.encode(), to_json(data)])
        super().publish(topic, message)

    def _encoder(self, topic: str) -> Callable[[Any], dict[str, Any]]:
        if topic == "affect":
            return lambda affect: _affect_to_dict(affect, self.pipeline.t)
        if topic == "utterance":
            return _utterance_to_dict
        if topic == "hush":
            return lambda t: {"t": round(t, DECIMALS)}
        return lambda message: message.to_dict()

    def listen(self, seconds: float) -> None:
        if not self._poller.sockets:
            super().listen(seconds)
            return
        deadline = time.monotonic() + seconds
        handled = 0
        while (left := deadline - time.monotonic()) > 0 or handled < _BURST:
            ready = self._poller.poll(math.ceil(max(left, 0) * 1000))
            if not ready:
                return
            for socket, _ in ready:
                if socket.type == zmq.ROUTER:
                    self._answer(socket)
                else:
                    self._greet(socket)
            handled += 1

    def _answer(self, socket: zmq.Socket[bytes]) -> None:
        caller, *parts = socket.recv_multipart()
        route = [caller]
        if len(parts) > 1 and parts[0] == b"":  # a REQ socket's envelope
            route.append(parts.pop(0))
        answer = to_json(self._take(parts))
        # A caller that leaves the topic out reads a single part.
        socket.send_multipart([*route, wire.ANSWER, answer] if parts[1:] else [*route, answer])

    def _take(self, parts: list[bytes]) -> dict[str, Any]:
        event_id = None
        try:
            data = _decode(parts)
            if isinstance(data, dict) and isinstance(data.get("id"), str | int):
                event_id = data["id"]
            warning = self.pipeline.submit(data, from_caller=True)
        except MienError as error:
            log.warning("bus.events: refused: %s", error)
            refusal = Feedback(self.pipeline.t, event_id, "error", str(error))
            self.publish("feedback", refusal)
            return {"ok": False, **refusal.to_dict()}
        if warning:
            return {"ok": True, **warning.to_dict()}
        return {"ok": True, "t": round(self.pipeline.t, DECIMALS), "id": event_id}

    def _greet(self, socket: zmq.Socket[bytes]) -> None:
        subscription = socket.recv_multipart()[0]
        if subscription.startswith(b"\x01" + wire.HELLO):
            greeting = {"agent": self.pipeline.name, "t": round(self.pipeline.t, DECIMALS)}
            socket.send_multipart([subscription[1:], to_json(greeting)])

    def close(self) -> None:
        for socket, _ in self._poller.sockets:
            socket.close(linger=500)  # time for the last frames to leave
        if self._context is not None:
            self._context.term()
        self._poller = zmq.Poller()
        self._context = self._publisher = None


def _decode(parts: list[bytes]) -> object:
    if len(parts) > 2:
        raise MienError(f"a message has two parts, 'event' and JSON; this has {len(parts)}")
    if len(parts[-1]) > LARGEST_EVENT:
        raise MienError(f"an event may have {LARGEST_EVENT} bytes; this has {len(parts[-1])}")
    try:
        # Unlike json.loads this refuses half a surrogate pair, which could not be echoed in UTF-8.
        return pydantic_core.from_json(parts[-1].removeprefix(codecs.BOM_UTF8))
    except ValueError as error:
        raise MienError(f"not valid UTF-8 JSON: {error}") from None


def _affect_to_dict(affect: Affect, t: float) -> dict[str, Any]:
    return {
        "v": 1,
        "t": round(t, DECIMALS),
        "emotions": compact(dict(zip(EMOTIONS, affect.emotions[0].tolist(), strict=True))),
        "pad": affect.pad[0].round(DECIMALS).tolist(),
        "source": affect.source,
        "mood": compact(dict(zip(EMOTIONS, affect.mood[0].tolist(), strict=True))),
        "felt": compact({name: float(levels[0]) for name, levels in affect.felt.items()}),
        "vocabulary": affect.vocabulary,
    }


def _utterance_to_dict(utterance: Utterance) -> dict[str, Any]:
    return {
        "v": 1,
        "t": round(utterance.t, DECIMALS),
        "text": utterance.text,
        "words": utterance.words,
        "phonemes": utterance.phonemes,
        "sample_rate": utterance.sample_rate,
        "pcm16": base64.b64encode(pcm16(utterance.samples)).decode(),
    }
