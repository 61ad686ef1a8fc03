"""The `events` input."""

import logging
import math
import os
import queue
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import Field

import mien
from mien.errors import located
from mien.files import STDIN, Source, stdin_is_file, stdin_is_terminal
from mien.formats.events import holds_events, json_records, needs_whole_text, read_events

log = logging.getLogger(__name__)


class Events(mien.Input):
    """Events from JSON Lines, a JSON array or a spreadsheet, in a file or on stdin."""

    name = "events"

    class Options(mien.Options):
        path: Path = Field(STDIN, description="The file; `-` is stdin.")
        encoding: str | None = Field(None, description="For a file that is not Unicode.")

    options: Options

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.interactive = self.options.path == STDIN
        self.live = self.interactive and stdin_is_terminal()
        self._events: list[mien.Event] = []
        self._lines: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._line_number = 0
        self._opening: list[bytes] = []
        self._has_begun = self._is_whole_text = False

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return holds_events(Source.read(path).start())

    def open(self) -> None:
        if self.interactive and self.context.live and not stdin_is_file():
            if self.live:
                log.info('Type events such as {"emotion": "joy"}, one a line. Ctrl-C ends.')
            self.busy_until = math.inf
            threading.Thread(target=self._follow_stdin, name="stdin", daemon=True).start()
            return
        source = Source.read(self.options.path, self.options.encoding)
        self._events = read_events(source, self.context.parse_event)
        if not self._events:
            log.warning("%s holds no events", source.name)

    def read(self, t: float) -> list[mien.Event]:
        events, self._events = self._events, []
        while not self._lines.empty():
            line = self._lines.get()
            if line is None:
                self.busy_until = t
                if self._is_whole_text:
                    source = Source("stdin", b"\n".join(self._opening), self.options.encoding)
                    events += read_events(source, self.context.parse_event)
            else:
                events += self._take(line)
        return events

    def _take(self, line: bytes) -> list[mien.Event]:
        self._line_number += 1
        try:
            # Until its first event, a pipe may turn out to hold a table or an array.
            if not (self.live or self._has_begun):
                self._opening.append(line)
                self._is_whole_text = self._is_whole_text or needs_whole_text(Source("stdin", line))
            events = [] if self._is_whole_text else list(self._parse(line))
        except mien.MienError as error:
            log.warning("%s; the line is skipped", error)  # a live agent carries on
            return []
        self._has_begun = self._has_begun or bool(events)
        return events

    def _parse(self, line: bytes) -> Iterator[mien.Event]:
        place = f"stdin, line {self._line_number}"
        text = Source(place, line, self.options.encoding).text(quiet=True)
        for _, data in json_records(text, lambda _: place):
            with located(place):
                yield self.context.parse_event(data)

    def _follow_stdin(self) -> None:
        # Not through sys.stdin: a thread blocked in it would crash the interpreter's exit.
        rest = b""
        try:
            while chunk := os.read(sys.stdin.fileno(), 1 << 16):
                *lines, rest = (rest + chunk).split(b"\n")
                for line in lines:
                    self._lines.put(line)
        except (OSError, ValueError, AttributeError):
            log.info("there is no stdin to read events from")
        self._lines.put(rest)
        self._lines.put(None)
