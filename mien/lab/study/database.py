"""A study's SQLite file: its design, its participants and their answers."""

import json
import secrets
import sqlite3
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from pydantic import ValidationError

from mien.base.errors import MienError
from mien.base.files import unwritable
from mien.lab.study.design import Design

VERSION = 1
_MARK = 0x6D69656E  # "mien"
_SCHEMA = f"""
CREATE TABLE study (design TEXT NOT NULL, invitation TEXT NOT NULL);
CREATE TABLE link (token TEXT PRIMARY KEY);
CREATE TABLE participant (
    number INTEGER PRIMARY KEY, token TEXT NOT NULL UNIQUE, consented TEXT NOT NULL);
CREATE TABLE trial (
    participant INTEGER NOT NULL REFERENCES participant, position INTEGER NOT NULL,
    item INTEGER NOT NULL, views INTEGER NOT NULL DEFAULT 0,
    ratings TEXT, seconds REAL, answered TEXT, PRIMARY KEY (participant, position));
PRAGMA application_id = {_MARK};
PRAGMA user_version = {VERSION}"""

Deal = Callable[[Design, int, Counter[int]], list[int]]
"""From a participant's number and how often each item was given out, to their items in order."""


@dataclass(frozen=True)
class Trial:
    participant: int
    position: int
    """From 1."""
    item: int
    views: int
    ratings: dict[str, int] | None
    seconds: float | None
    answered: str | None

    @property
    def replays(self) -> int:
        return max(self.views - 1, 0)


class Database:
    """A method that has returned has put its change on the disk. Threads may share one."""

    design: Design
    invitation: str

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        with self._explained():
            self._sql = sqlite3.connect(
                f"{path.resolve().as_uri()}?mode=rw",
                timeout=30,
                isolation_level=None,
                check_same_thread=False,
                uri=True,
            )
            # No write-ahead log, as a copy of the one file would then lack the latest answers.
            self._sql.execute("PRAGMA synchronous = EXTRA")

    @classmethod
    def open(cls, path: Path) -> Self:
        if not path.is_file():
            raise MienError(f"{path}: there is no such database; `mien study serve` makes it")
        database = cls(path)
        with database._transaction("DEFERRED"):
            database._load()
        return database

    @classmethod
    def for_design(cls, path: Path, design: Design) -> Self:
        """Make it or go on with it. The design may change until somebody has consented."""
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(mode=0o600)  # it holds the links
        except OSError as error:
            raise unwritable(path, error) from None
        database, text = cls(path), design.model_dump_json()
        with database._transaction() as sql:
            if not sql.execute("SELECT 1 FROM sqlite_master").fetchone():
                for statement in _SCHEMA.split(";"):
                    sql.execute(statement)
                sql.execute("INSERT INTO study VALUES (?, ?)", (text, _token()))
            database._load()
            if not sql.execute("SELECT 1 FROM participant").fetchone():
                sql.execute("UPDATE study SET design = ?", (text,))
                database.design = design
            elif changed := database.design.differences(design):
                raise MienError(
                    f"{path}: the study has changed since its first participant began "
                    f"({', '.join(changed)}), so new answers would not go with the old; "
                    "undo the change, or start afresh with --database NEW.sqlite"
                )
        return database

    def close(self) -> None:
        with self._lock:
            self._sql.close()

    def links(self, count: int) -> list[str]:
        """The tokens of the first `count` printed links, the same each time."""
        with self._transaction() as sql:
            tokens = [token for (token,) in sql.execute("SELECT token FROM link ORDER BY rowid")]
            fresh = [_token() for _ in range(count - len(tokens))]
            sql.executemany("INSERT INTO link VALUES (?)", zip(fresh))
        return [*tokens, *fresh][:count]

    def is_link(self, token: str) -> bool:
        with self._transaction("DEFERRED") as sql:
            return bool(sql.execute("SELECT 1 FROM link WHERE token = ?", (token,)).fetchone())

    def participant(self, token: str) -> int | None:
        """Their number, once they have consented."""
        with self._transaction("DEFERRED") as sql:
            row = sql.execute("SELECT number FROM participant WHERE token = ?", (token,)).fetchone()
        return row[0] if row else None

    def consent(self, token: str, deal: Deal) -> None:
        """Makes the token a participant's, with trials of their own, unless it is already."""
        with self._transaction() as sql:
            insert = "INSERT OR IGNORE INTO participant (token, consented) VALUES (?, ?)"
            if (added := sql.execute(insert, (token, _now()))).rowcount:
                number = added.lastrowid or 0
                given = dict(sql.execute("SELECT item, count(*) FROM trial GROUP BY item"))
                items = deal(self.design, number, Counter(given))
                sql.executemany(
                    "INSERT INTO trial (participant, position, item) VALUES (?, ?, ?)",
                    [(number, position, item) for position, item in enumerate(items, start=1)],
                )

    def current(self, participant: int) -> Trial | None:
        """Their first trial with no answer."""
        clause = "WHERE participant = ? AND ratings IS NULL ORDER BY position LIMIT 1"
        return next(iter(self._trials(clause, participant)), None)

    def trial(self, participant: int, position: int) -> Trial | None:
        clause = "WHERE participant = ? AND position = ?"
        return next(iter(self._trials(clause, participant, position)), None)

    def trials(self) -> list[Trial]:
        return self._trials("ORDER BY participant, position")

    def consents(self) -> dict[int, str]:
        """When each participant consented."""
        with self._transaction("DEFERRED") as sql:
            return dict(sql.execute("SELECT number, consented FROM participant"))

    def record(
        self,
        trial: Trial,
        views: int,
        ratings: dict[str, int] | None = None,
        seconds: float | None = None,
    ) -> None:
        """Views so far, or with them the answer. Once a trial is answered, nothing changes it."""
        answer = (json.dumps(ratings), seconds, _now()) if ratings else (None, None, None)
        with self._transaction() as sql:
            sql.execute(
                "UPDATE trial SET views = max(views, ?), ratings = ?, seconds = ?, answered = ? "
                "WHERE participant = ? AND position = ? AND ratings IS NULL",
                (views, *answer, trial.participant, trial.position),
            )

    def _trials(self, clause: str, *values: int) -> list[Trial]:
        with self._transaction("DEFERRED") as sql:
            rows = sql.execute(f"SELECT * FROM trial {clause}", values).fetchall()
        return [
            Trial(number, position, item, views, ratings and json.loads(ratings), seconds, when)
            for number, position, item, views, ratings, seconds, when in rows
        ]

    def _load(self) -> None:
        if self._sql.execute("PRAGMA application_id").fetchone()[0] != _MARK:
            raise MienError(f"{self.path}: this is not the database of a study")
        if (version := self._sql.execute("PRAGMA user_version").fetchone()[0]) != VERSION:
            raise MienError(f"{self.path}: study database version {version} needs a newer mien")
        text, self.invitation = self._sql.execute("SELECT * FROM study").fetchone() or ("", "")
        try:
            self.design = Design.model_validate_json(text)
        except ValidationError:
            raise MienError(f"{self.path}: the design in it is damaged") from None

    @contextmanager
    def _transaction(self, kind: str = "IMMEDIATE") -> Iterator[sqlite3.Connection]:
        with self._lock, self._explained(), self._sql:
            self._sql.execute(f"BEGIN {kind}")
            yield self._sql

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise MienError(f"{self.path}: {error}") from None


def _token() -> str:
    return secrets.token_hex(16)  # no punctuation for a mail program to cut off


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
