"""A batch's manifest: a JSON line for each job, added as the job ends."""

import json
import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from mien.base.errors import MienError
from mien.base.files import PendingFile, Source, unwritable
from mien.base.validation import check_nesting

log = logging.getLogger(__name__)

VERSION = 1
_FORMAT = "mien batch"


class Record(BaseModel):
    """Keys that this version does not know are kept. docs/reference/batch.md has the others."""

    model_config = ConfigDict(extra="allow", defer_build=True)

    format: str = _FORMAT
    v: int = VERSION
    name: str
    status: Literal["done", "failed"]
    error: str | None = None
    warnings: list[str] = []
    outputs: dict[str, str | None] = {}
    input: str | None = None
    input_sha256: str | None = None
    source: str = ""
    settings: list[str] = []
    varied: dict[str, str] = {}
    seed: int | None = None
    duration: float | None = None
    config: dict[str, Any] = {}
    files: dict[str, str | None] = {}
    sounds: dict[str, str | None] = {}
    fingerprint: str | None = None
    machine: str | None = None
    versions: dict[str, str] = {}
    finished: str | None = None
    seconds: float | None = None
    earlier: "list[Record]" = []

    def with_earlier(self) -> "list[Record]":
        return [self, *self.earlier]


def read_manifest(path: Path) -> dict[str, Record]:
    """The last record of each job. A line that a crash has cut short is passed over."""
    if not path.exists():
        return {}
    source = Source.read(path)
    records: dict[str, Record] = {}
    damaged = []
    text = source.text()
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            data = json.loads(line)
            check_nesting(data)
        except (ValueError, RecursionError):
            damaged += [number] if line.strip() else []
            continue
        if not isinstance(data, dict) or data.get("format") != _FORMAT:
            raise _foreign(source.place(number))
        if isinstance(version := data.get("v"), int) and version > VERSION:
            raise MienError(f"{source.place(number)}: version {version} needs a newer mien")
        try:
            record = Record.model_validate(data)
            records[record.name] = record
        except ValueError:
            damaged.append(number)
    opening = json.dumps({"format": _FORMAT})[:-1]
    if damaged and not records and not opening.startswith(text[: len(opening)]):
        raise _foreign(source.place(damaged[0]))
    for number in damaged[:10]:
        log.warning("%s: damaged, so its job counts as not done", source.place(number))
    return records


def write_manifest(path: Path, records: Iterable[Record]) -> None:
    try:
        with PendingFile(path, is_update=True) as temporary:
            _append(temporary, sorted(records, key=lambda record: record.name))
    except OSError as error:
        raise unwritable(path, error) from None


def add_record(path: Path, record: Record) -> None:
    try:
        _append(path, [record])
    except OSError as error:
        raise unwritable(path, error) from None


def _append(path: Path, records: Iterable[Record]) -> None:
    with path.open("a", encoding="ascii", newline="\n") as file:
        file.writelines(json.dumps(record.model_dump()) + "\n" for record in records)
        file.flush()
        os.fsync(file.fileno())


def _foreign(place: str) -> MienError:
    return MienError(f"{place}: this is not a batch's manifest; choose another folder for --out")
