"""Several agents on one bus. The first holds the sockets, and the others join it."""

import itertools
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import zmq

from mien.base.errors import MienError
from mien.base.notices import WarnOnce
from mien.core.net.sockets import Socket

log = logging.getLogger(__name__)

# A joined agent's messages to the holder, and the holder's to a joined agent.
JOIN, LEAVE, PUBLISH, ANSWERED = b"guest.join", b"guest.leave", b"guest.publish", b"guest.answer"
WELCOME, TAKEN, PASSED_ON = b"guest.welcome", b"guest.taken", b"guest.event"

BEAT = 0.25  # seconds between a joined agent's signs of life
GONE_AFTER = 3.0
_RENAME = "to share another agent's bus, give this one a name of its own"

Answer = Callable[[bytes], None]


@dataclass
class _JoinedAgent:
    route: bytes
    heard: float
    unanswered: dict[bytes, Answer] = field(default_factory=dict)


class JoinedAgents:
    """The holder's list of the other agents."""

    def __init__(self, router: Socket, holder: str, refusal: Callable[[str], bytes]) -> None:
        self._router, self._holder, self._refusal = router, holder, refusal
        self._by_name: dict[str, _JoinedAgent] = {}
        self._tickets = itertools.count()

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._by_name

    def names(self) -> list[str]:
        return list(self._by_name)

    def take(self, route: bytes, parts: list[bytes], publish: Callable[..., Any]) -> bool:
        """Deal with a message if it is a joined agent's."""
        name = next((name for name, agent in self._by_name.items() if agent.route == route), None)
        if name is not None:
            self._by_name[name].heard = time.monotonic()
        match parts:
            case [topic, joining] if topic == JOIN:
                self._admit(route, joining.decode(errors="replace"))
            case [topic, *message] if topic == PUBLISH and len(message) == 2:
                if name is not None:
                    publish(*message)
            case [topic, ticket, body] if topic == ANSWERED:
                if name is not None and (
                    answer := self._by_name[name].unanswered.pop(ticket, None)
                ):
                    answer(body)
            case [topic] if topic == LEAVE:
                if name is not None:
                    self._drop(name)
            case _:
                return False
        return True

    def pass_on(self, name: str, event: bytes, answer: Answer | None) -> None:
        agent, ticket = self._by_name[name], b"%d" % next(self._tickets)
        if answer:
            agent.unanswered[ticket] = answer
        self._router.send_multipart([agent.route, PASSED_ON, ticket, event])

    def drop_the_silent(self) -> None:
        for name in self.names():
            if time.monotonic() - self._by_name[name].heard > GONE_AFTER:
                self._drop(name)

    def _admit(self, route: bytes, name: str) -> None:
        known = self._by_name.get(name)
        if known and known.route != route and time.monotonic() - known.heard > 4 * BEAT:
            self._drop(name)  # this is its restart
        elif name == self._holder or (known and known.route != route):
            self._router.send_multipart([route, TAKEN, b"" if known else b"by the holder"])
            return
        if name not in self:
            log.info("bus: the agent %r has joined", name)
            self._by_name[name] = _JoinedAgent(route, time.monotonic())
        self._router.send_multipart([route, WELCOME, self._holder.encode()])

    def _drop(self, name: str) -> None:
        log.info("bus: the agent %r has left", name)
        for answer in self._by_name.pop(name).unanswered.values():
            answer(self._refusal(f"the agent {name!r} left before it answered"))


class HolderConnection:
    """A joined agent's line to the holder."""

    def __init__(self, socket: Socket, name: str) -> None:
        self.socket, self._name = socket, name
        self._greeted = 0.0
        self._warnings = WarnOnce(log)
        self.heard = time.monotonic()

    def holder(self) -> str | None:
        """Ask to join. Returns the holder's name, or None if it is too busy to answer yet."""
        deadline, is_taken = time.monotonic() + 8 * BEAT, False
        while time.monotonic() < deadline:
            self.beat()
            if self.socket.poll(round(BEAT * 1000)):
                topic, *rest = self.socket.recv_multipart()
                if topic == WELCOME:
                    self.heard = time.monotonic()
                    return rest[0].decode()
                if topic != TAKEN:
                    raise MienError("what listens there is no agent")
                is_taken = True
                if rest[0]:
                    break
        if is_taken:
            raise MienError(_RENAME)
        if not self.socket.poll(0, zmq.POLLOUT):  # ZeroMQ shakes hands even for a busy agent
            raise MienError("if that is an agent whose bus you want to share, use its keys setting")
        return None

    def beat(self) -> None:
        if time.monotonic() - self._greeted >= BEAT:
            self._greeted = time.monotonic()
            self.send(JOIN, self._name.encode())

    def serve(self, take: Callable[[bytes], bytes]) -> None:
        topic, *rest = self.socket.recv_multipart()
        if topic != TAKEN:
            self.heard = time.monotonic()
        elif rest[0] or time.monotonic() - self.heard > GONE_AFTER:
            why = f"as {self._name!r} is taken; {_RENAME}"
            self._warnings.warn(f"bus: nobody hears this agent, {why}")
        if topic == PASSED_ON:
            self.send(ANSWERED, rest[0], take(rest[1]))

    def send(self, *parts: bytes) -> None:
        if self.socket.poll(0, zmq.POLLOUT):  # else the holder is gone, or far behind
            self.socket.send_multipart(parts)
