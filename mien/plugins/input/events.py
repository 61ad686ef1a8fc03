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
from mien.files import STDIN, Source, stdin_is_terminal
from mien.formats.events import holds_events, json_records, read_events

log = logging.getLogger(__name__)

LATEST = 7 * 24 * 3600.0  # seconds; a later time is a mistake that would fill the disk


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

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return holds_events(Source.read(path).start())

    def open(self) -> None:
        if self.interactive and self.context.live:
            if self.live:
                log.info('Type events such as {"emotion": "joy"}, one a line. Ctrl-C ends.')
            self.busy_until = math.inf
            threading.Thread(target=self._follow_stdin, name="stdin", daemon=True).start()
            return
        source = Source.read(self.options.path, self.options.encoding)
        for line, event in read_events(source, self.context.parse_event):
            if event.t > LATEST:
                place = source.place(line)
                raise mien.MienError(f"{place}: t = {event.t:g} is over a week; t is in seconds")
            self._events.append(event)
        if not self._events:
            log.warning("%s holds no events", source.name)

    def read(self, t: float) -> list[mien.Event]:
        events, self._events = self._events, []
        while not self._lines.empty():
            line = self._lines.get()
            if line is None:
                self.busy_until = t
                continue
            self._line_number += 1
            try:
                events.extend(self._parse(line))
            except mien.MienError as error:
                log.warning("%s; the line is skipped", error)  # a live agent carries on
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
