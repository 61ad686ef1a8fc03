"""stdin while the agent runs: events and text take effect as they come."""

import codecs
import logging
import os
import queue
import sys
import threading
from collections.abc import Callable

import mien
from mien.errors import located
from mien.files import Source, stdin_is_terminal
from mien.formats.events import is_event_line, json_records, needs_whole_text

log = logging.getLogger(__name__)

_LONGEST_TITLE = 10  # lines


class Stream:
    def __init__(
        self,
        parse: Callable[[object], mien.Event],
        read_whole: Callable[[Source], list[mien.Event]],
        text: str,
        encoding: str | None,
    ) -> None:
        """`text` says what plain lines are: `refuse`, `feel` or `say`."""
        self.has_ended = False
        self._parse, self._read_whole, self._text, self._encoding = (
            parse,
            read_whole,
            text,
            encoding,
        )
        self._chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._line, self._number = b"", 1
        self._is_speaking = False
        self._decoder = codecs.getincrementaldecoder(encoding or "utf-8-sig")("replace")
        # In its first lines, a pipe may turn out to hold a table or an array.
        self._opening: bytes | None = None if stdin_is_terminal() else b""
        self._is_whole = self._has_json = False
        threading.Thread(target=self._follow, name="stdin", daemon=True).start()

    def read(self) -> list[mien.Event]:
        events: list[mien.Event] = []
        while not self._chunks.empty():
            chunk = self._chunks.get()
            self.has_ended = not chunk
            for piece in (chunk or b"\n").splitlines(keepends=True):
                if self._opening is not None:
                    self._opening += piece if chunk else b""
                try:
                    events += [] if self._is_whole else self._take(piece)
                except mien.MienError as error:
                    log.warning("%s; the line is skipped", error)  # a live agent carries on
                self._number += piece.endswith(b"\n")
                is_decided = self._has_json or self._number > _LONGEST_TITLE
                self._opening = None if is_decided and not self._is_whole else self._opening
            if self.has_ended and self._is_whole:
                events += self._read_whole(Source("stdin", self._opening or b"", self._encoding))
        return events

    def _take(self, piece: bytes) -> list[mien.Event]:
        ends_line = piece.endswith((b"\n", b"\r"))
        line = self._line + piece
        start = line.removeprefix(codecs.BOM_UTF8).lstrip()
        # A language model's reply comes without line ends, and should not have to wait for one.
        is_prose = len(start) > 3 and not start.startswith((b"{", b"[{")) and b"\0" not in start
        if self._is_speaking or (self._text == "say" and is_prose and not ends_line):
            self._line, self._is_speaking = b"", not ends_line
            text = self._decoder.decode(line)
            return [mien.events.Say(text=text, more=not ends_line, id=f"line {self._number}")]
        self._line = b"" if ends_line else line
        if not ends_line:
            return []
        place = f"stdin, line {self._number}"
        source = Source(place, line, self._encoding)
        if self._opening is not None and needs_whole_text(source, or_prose=self._text != "refuse"):
            self._is_whole = True
            return []
        text = source.text(quiet=True).strip()
        # A chat model may quote JSON; elsewhere a brace is more likely a slip in an event.
        is_event = is_event_line(text) if self._text == "say" else text.startswith(("{", "[{"))
        if self._text != "refuse" and text and not is_event:
            kind = mien.events.Say if self._text == "say" else mien.events.Text
            return [kind(text=text, id=f"line {self._number}")]
        events = []
        for _, data in json_records(text, lambda _: place):
            with located(place):
                events.append(self._parse(data))
            self._has_json = True
        return events

    def _follow(self) -> None:
        # Not through sys.stdin: a thread blocked in it would crash the interpreter's exit.
        try:
            while chunk := os.read(sys.stdin.fileno(), 1 << 16):
                self._chunks.put(chunk)
        except (OSError, ValueError, AttributeError):
            log.info("there is no stdin to read events from")
        self._chunks.put(b"")
