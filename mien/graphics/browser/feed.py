"""An agent's messages to every open page. For frames the newest wins; nothing else is skipped."""

import asyncio
import base64
import json
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.websockets import WebSocket, WebSocketDisconnect

import mien
from mien.base.validation import paths_in
from mien.formats.media.soundtrack import RATE, PieceJoiner
from mien.speech.sound import pcm16

Message = dict[str, Any]

_UNSEEN = 6  # frames on their way to a page; more would only make the face late
_BACKLOG = 2000  # other messages held for a page that has stopped reading


class _Page:
    def __init__(self) -> None:
        self.loop, self.has_news = asyncio.get_running_loop(), asyncio.Event()
        self.waiting = deque[str](maxlen=_BACKLOG)
        self.frame: str | None = None
        self.unseen = 0

    async def write(self, socket: WebSocket, first: Iterable[Message]) -> None:
        for message in first:  # before any frame, which a page could not yet use
            await socket.send_text(_text(message))
        while await self.has_news.wait():
            self.has_news.clear()
            if self.frame and self.unseen < _UNSEEN:  # first, as it sets the page's clock
                frame, self.frame, self.unseen = self.frame, None, self.unseen + 1
                self.waiting.appendleft(frame)
            while self.waiting:
                await socket.send_text(self.waiting.popleft())


class Feed:
    def __init__(self) -> None:
        self._pages: list[_Page] = []
        self._joiner = PieceJoiner()
        self.skipped = 0

    def __bool__(self) -> bool:
        """Whether any page is open."""
        return bool(self._pages)

    def publish(self, kind: str, **message: Any) -> None:
        """From any thread."""
        text = _text({"type": kind, **message})
        for page in self._pages:
            if kind == "frame":
                self.skipped += page.frame is not None
                page.frame = text
            else:
                page.waiting.append(text)
            with suppress(RuntimeError):  # the server has just ended
                page.loop.call_soon_threadsafe(page.has_news.set)

    def speak(self, utterance: mien.Utterance) -> None:
        start, samples = self._joiner.place(utterance)
        sound = base64.b64encode(pcm16(samples)).decode()
        self.publish("utterance", t=start / RATE, sample_rate=RATE, pcm16=sound)

    def hush(self, t: float) -> None:
        self.publish("hush", t=t)

    async def serve(
        self,
        socket: WebSocket,
        first: Iterable[Message] = (),
        take: Callable[[Message], None] | None = None,
    ) -> None:
        """Until the page goes. `take` gets the JSON objects that it sends, and may refuse them."""
        await socket.accept()
        page = _Page()
        self._pages = [*self._pages, page]
        writing = asyncio.create_task(page.write(socket, first))
        try:
            while (received := await socket.receive())["type"] == "websocket.receive":
                message = _object_in(received.get("text") or "")
                if message.get("type") == "seen":
                    page.unseen -= 1
                    page.has_news.set()
                elif take:
                    try:
                        await run_in_threadpool(take, message)
                    except mien.MienError as error:
                        refusal = {"type": "feedback", "status": "error", "message": str(error)}
                        page.waiting.append(_text(refusal | {"about": message.get("type")}))
                        page.has_news.set()
        finally:
            self._pages = [other for other in self._pages if other is not page]
            writing.cancel()
            with suppress(asyncio.CancelledError, WebSocketDisconnect, RuntimeError):
                await writing


def event_in(message: Message, parse: Callable[[Any], mien.Event]) -> dict[str, Any]:
    """The event that a page sends, which must name no file."""
    if not isinstance(event := message.get("event"), dict):
        raise mien.MienError("an event is a JSON object")
    if any(paths_in(parse(event))):
        raise mien.MienError("a page cannot name files")
    return event


def _text(message: Message) -> str:
    return json.dumps(message, separators=(",", ":"))


def _object_in(text: str) -> Message:
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return message if isinstance(message, dict) else {}
