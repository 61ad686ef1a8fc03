"""Event files: JSON Lines, a JSON array, or a spreadsheet."""

import json
import logging
import math
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, get_args

from mien.base.errors import MienError, located, nearest, shorten
from mien.base.file_use import note_read
from mien.base.files import Source
from mien.base.limits import DEEPEST, LONGEST_RUN
from mien.base.validation import TOO_DEEP, TOO_MANY_DIGITS, check_nesting
from mien.core.messages.emotions import EMOTIONS
from mien.core.messages.event_parser import TIME_NAMES, EventParser
from mien.core.messages.events import KINDS, Event, Say
from mien.face import units
from mien.formats.tables.table import Table, has_header, read_table, stream_table

log = logging.getLogger(__name__)

Record = tuple[int, object]
"""A line number and the data of the event that starts there."""

_ALIASES = dict.fromkeys(TIME_NAMES, "t") | {"strength": "intensity"}
_DETECTOR_COLUMNS = {"frame", "confidence", "success", "au12_r"}
_TIMES = ("t", "onset", "hold", "decay", "duration", "offset")
_TELLING = {kind.model_fields["type"].default for kind in KINDS.values()} | set(EMOTIONS)
_COMMENT = r"(?:#|//|```)[^\n]*"
_BETWEEN_EVENTS = re.compile(rf"(?:[\s,]+|{_COMMENT})*+")
_JSON_START = re.compile(r"^\s*(\{|\[\s*(\{|\]|$))", re.MULTILINE)


def holds_events(start: Source, *, or_prose: bool = False) -> bool:
    """Where the text may be prose, one word like "type" does not make a header."""
    if or_prose:
        is_json = _is_json(start) and not _has_prose(start)
        return is_json or (has_header(start, _is_clear_header) and not _is_part_of_prose(start))
    return _is_json(start) or has_header(start, _is_header)


def _is_clear_header(names: list[str]) -> int:
    return _is_header(names) * _is_clear(names)


def _is_part_of_prose(start: Source) -> bool:
    """A script may have a line such as "Emotion". The lines around it show that it is no header."""
    if start.is_spreadsheet:
        return False
    table = None
    try:
        table = stream_table(Source(start.name, start.text(quiet=True).encode()), _is_clear_header)
        first = [cells for _, cells in islice(table.each_row(), 1)] if table else []
    except MienError:  # more cells than names
        return table is not None and len(table.header) == 1
    if table is None:
        return False
    has_title = _skip(table.preamble, 0) < len(table.preamble)
    cells = [cell.lower() for row in first for cell in row]
    if len(table.header) == 1:
        return has_title or any(" " in cell for cell in cells)
    return has_title and not any(cell in _TELLING or re.search(r"\d", cell) for cell in cells)


def _is_clear(names: list[str]) -> bool:
    is_sentence = "".join(names).endswith((".", "!", "?", ":"))
    return names == ["emotion"] or (_is_header(names) >= max(2, len(names) / 3) and not is_sentence)


def is_event_line(line: str) -> bool:
    """Among prose, which may quote JSON of its own."""
    return re.match(r"""\s*\[?\{.*"(type|emotion)"\s*:""", line, re.IGNORECASE) is not None


def _has_prose(start: Source) -> bool:
    """Whether one-line JSON events have lines of words among them."""
    text = start.text(quiet=True)
    has_placeholder = re.match(r'\s*\{[^":\n]+\}', text)  # as in "{name} is here"
    return bool(has_placeholder or re.search(r"^(\[[A-Za-z]|[^\W\d])", text, re.MULTILINE))


def needs_whole_text(line: Source, *, or_prose: bool, is_first: bool) -> bool:
    """Whether a stream with this line in it is anything else than one event a line."""
    if line.is_spreadsheet or b"\0" in line.data:
        return True
    text = line.text(quiet=True).strip()
    if or_prose and not is_first and text.lower() == "emotion":
        return False
    is_table = not _is_json(line) and holds_events(line, or_prose=or_prose)
    return text in ("{", "[") or text.startswith("[{") or is_table


def read_events(source: Source, parse: EventParser, folder: Path, t: float = 0.0) -> list[Event]:
    """An event without `t` happens when the one before it does. Sound is looked for in `folder`."""
    events = []
    notes: set[str] = set()
    reported: set[str] = set()
    for line, data in _records(source, parse.kinds):
        with located(source.place(line)):
            if isinstance(data, dict) and data.keys() >= {"v", "seq", "au"}:
                raise MienError("this is a frame log; only one written as .csv can be played again")
            event = parse(data, notes)
            if isinstance(event, Say) and event.audio:
                event = event.model_copy(update={"audio": folder / event.audio})
                if not event.audio or not event.audio.is_file():
                    raise MienError(f"audio: there is no file {event.audio}")
                note_read(event.audio)  # now, before any output is begun
            if isinstance(event, Say) and event.times:
                event = event.model_copy(update={"times": (times := folder / event.times)})
                if not times.is_file():
                    raise MienError(f"times: there is no file {times}")
                note_read(times)
            if event.t > LONGEST_RUN:
                raise MienError(f"t = {event.t:g} is over a week; t is in seconds from the start")
        for key in sorted(notes - reported):
            log.warning("%s: not reading the key %r", source.place(line), key)
        reported |= notes
        if "t" not in event.model_fields_set:
            event = event.model_copy(update={"t": t})
        t = event.t
        events.append(event)
    return events


def json_records(
    text: str, place: Callable[[int], str], *, unwrap: bool = True
) -> Iterator[Record]:
    """JSON values one after another, on any number of lines. `unwrap` gives an array's items."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    position = counted = 0
    line, in_array = 1, False
    while (position := _skip(text, position)) < len(text):
        line += text.count("\n", counted, position)
        counted = position
        if unwrap and text[position] == "[]"[in_array]:
            in_array = not in_array
            position += 1
            continue
        try:
            with located(place(line)):
                data, position = decoder.raw_decode(text, position)
                brackets = text.count("[", counted, position) + text.count("{", counted, position)
                if brackets > DEEPEST:  # walking every small event would slow long files
                    check_nesting(data)
        except json.JSONDecodeError as error:
            # Where a line lacks its closing brace, the decoder only notices on the next.
            stopped = text[: error.pos].rstrip().count("\n") + 1
            cause = f"not valid JSON: {error.msg.removesuffix(' at')}"
            raise MienError(f"{place(max(stopped, line))}: {cause}") from None
        except MienError:
            raise
        except RecursionError:
            raise MienError(f"{place(line)}: {TOO_DEEP}") from None
        except ValueError:
            raise MienError(f"{place(line)}: {TOO_MANY_DIGITS}") from None
        yield line, data
    if in_array:
        raise MienError(f"{place(line)}: the array has no closing ]; is the file cut off?")


def json_document(source: Source) -> Any:
    """A file that is one JSON value."""
    text = source.text()
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise MienError(f"{source.place(error.lineno)}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise MienError(f"{source.name}: {TOO_DEEP}") from None
    except ValueError:
        raise MienError(f"{source.name}: {TOO_MANY_DIGITS}") from None
    with located(source.name):
        check_nesting(data)
    return data


def _skip(text: str, position: int) -> int:
    gap = _BETWEEN_EVENTS.match(text, position)
    return gap.end() if gap else position


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise MienError(f"{shorten(key)} is given twice")
        data[key] = value
    return data


def _is_json(source: Source) -> bool:
    if source.is_spreadsheet:
        return False
    text = source.text(quiet=True)
    start = _skip(text, 0)
    return start == len(text) or _JSON_START.match(text[start : start + 200]) is not None


def _is_header(names: list[str]) -> int:
    if {"emotion", "type"}.isdisjoint(names) or is_recording(names):
        return 0
    return len({"emotion", "type", "name", "intensity", *_TIMES, *_ALIASES}.intersection(names))


def is_recording(names: list[str]) -> bool:
    """Events may have unit columns, and a detector's table a label named `type` or `emotion`."""
    has_units = any(re.match(r"au_?\d", name) for name in names)
    is_timed = not {"t", *TIME_NAMES}.isdisjoint(names)
    return has_units and (
        "type" not in names or not is_timed or not _DETECTOR_COLUMNS.isdisjoint(names)
    )


def _records(source: Source, kinds: Mapping[str, type[Event]]) -> Iterator[Record]:
    if _is_json(source):
        return json_records(source.text(), source.place)
    table = read_table(source, _is_header)
    if table is None:
        raise MienError(
            f"{source.place(1)}: these are not events; write one JSON object a line, such as "
            '{"t": 0, "type": "emotion", "name": "joy"}, or a table with the columns '
            "t, emotion, intensity"
        )
    return _table_records(table, kinds)


def _table_records(table: Table, kinds: Mapping[str, type[Event]]) -> Iterator[Record]:
    fields = {name.lower(): field for k in kinds.values() for name, field in k.model_fields.items()}
    numeric = {name for name, field in fields.items() if _is_numeric(field.annotation)}
    columns = _event_columns(table, {"emotion", *fields})
    for line, cells in table.rows:
        record: dict[str, Any] = {}
        for name, index in columns.items():
            cell = cells[index] if index < len(cells) else ""
            if not cell:
                continue
            with located(f"{table.source.place(line)}: {name}"):
                if units.find(name):
                    record.setdefault("au", {})[name] = _number(table, name, cell)
                else:
                    record[name] = _number(table, name, cell) if name in numeric else cell
        if "type" not in record and "emotion" not in record:
            raise MienError(f"{table.source.place(line)}: this row names no emotion and no type")
        yield line, record


def _event_columns(table: Table, known: set[str]) -> dict[str, int]:
    table.header = [name if name in known else _ALIASES.get(name, name) for name in table.header]
    place = table.source.place(table.header_line)
    if "type" not in table.header:  # then all rows are emotions, and other names are notes
        known = {"emotion", "t", "intensity", "onset", "hold", "decay", "id", "agent"}
    columns, ignored = {}, []
    for name in filter(None, table.header):
        if name in known or units.find(name):
            columns[name] = table.column(name) or 0
        elif meant := _meant(name, known.difference(table.header)):
            raise MienError(f"{place}: unknown column {name!r}; did you mean {meant!r}?")
        else:
            ignored.append(repr(name))
    if ignored and "t" not in columns and len(table.rows) > 1:
        raise MienError(f"{place}: no column is named t; if {ignored[0]} is the time, rename it")
    if ignored:
        log.warning("%s: not reading the column %s", place, ", ".join(ignored))
    return columns


def _meant(name: str, absent: set[str]) -> str | None:
    """The column that this one is likely to stand for, like `intesity` or `intensity_(%)`."""
    return nearest(name, absent, cutoff=0.8) or next(iter(absent & {name.partition("_")[0]}), None)


def _is_numeric(annotation: object) -> bool:
    return annotation is float or any(map(_is_numeric, get_args(annotation)))


def _number(table: Table, name: str, cell: str) -> float:
    value = table.seconds(cell) if name in _TIMES else table.number(cell)
    if math.isnan(value):
        raise MienError(f"{cell!r} is not a number")
    return value
