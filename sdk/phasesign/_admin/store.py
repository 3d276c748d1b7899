"""Jobs, and the SQLite database that keeps them across restarts."""

import json
import sqlite3
from contextlib import closing
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any

from phasesign._base.errors import SetupError

SCHEMA_VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE jobs (
    number   INTEGER PRIMARY KEY AUTOINCREMENT,
    id       TEXT NOT NULL UNIQUE,
    created  TEXT NOT NULL,  -- ISO 8601, UTC
    key_id   TEXT NOT NULL,
    request  TEXT NOT NULL,  -- JSON
    state    TEXT NOT NULL,
    starts   INTEGER NOT NULL DEFAULT 0,
    outcome  TEXT NOT NULL DEFAULT '{{}}'  -- JSON
);
CREATE INDEX jobs_by_state ON jobs (state, number);
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""
_BUSY_SECONDS = 30


class State(StrEnum):
    HIDDEN = "hidden"
    """Being received or deleted. Its row exists so that a restart can remove its files."""
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


@dataclass(frozen=True)
class Request:
    filename: str
    """As uploaded. Shown, and never used as a path."""
    message: str
    mode: str
    survive: list[str] | None
    description: str | None
    suffix: str
    """Of the signed file."""


@dataclass(frozen=True)
class Job:
    id: str
    created: str
    key_id: str
    request: Request
    state: State
    starts: int
    """How often signing began without coming to an orderly stop."""
    outcome: dict[str, Any]
    """`rungs` and `warnings`, with `result` or `error`."""


class Store:
    """Safe from any thread: each call is one statement on its own connection."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with closing(sqlite3.connect(path)) as database:
                (version,) = database.execute("PRAGMA user_version").fetchone()
                if version == 0:
                    database.executescript(_SCHEMA)
        except sqlite3.Error as error:
            raise SetupError(
                f"Cannot open {path}: {error}.", "Restore it, or give another folder with --data."
            ) from error
        if version > SCHEMA_VERSION:
            raise SetupError(
                f"A newer phasesign wrote {path}.", "Upgrade, or give another folder with --data."
            )

    def add_hidden(self, job_id: str, created: str, key_id: str, request: Request) -> None:
        self._run(
            "INSERT INTO jobs (id, created, key_id, request, state) VALUES (?, ?, ?, ?, ?)",
            (job_id, created, key_id, json.dumps(asdict(request)), State.HIDDEN),
        )

    def get(self, job_id: str) -> Job | None:
        return next(iter(self._select("id = ? AND state != ?", job_id, State.HIDDEN)), None)

    def newest(self, limit: int, offset: int = 0) -> list[Job]:
        return self._select("state != ? ORDER BY number DESC LIMIT ? OFFSET ?", State.HIDDEN, limit, offset)

    def oldest_in(self, state: State, limit: int = -1) -> list[Job]:
        return self._select("state = ? ORDER BY number LIMIT ?", state, limit)

    def move(
        self, job_id: str, old: State, new: State, *, starts: int = 0, outcome: dict[str, Any] | None = None
    ) -> bool:
        """Change a job's state and add to its `starts`. False if it has left the old state meanwhile."""
        return (
            self._run(
                "UPDATE jobs SET state = ?, starts = starts + ?, outcome = ? WHERE id = ? AND state = ?",
                (new, starts, json.dumps(outcome or {}), job_id, old),
            )
            > 0
        )

    def hide(self, job_id: str) -> None:
        self._run("UPDATE jobs SET state = ? WHERE id = ?", (State.HIDDEN, job_id))

    def remove(self, job_id: str) -> None:
        self._run("DELETE FROM jobs WHERE id = ?", (job_id,))

    def _connect(self) -> closing[sqlite3.Connection]:
        return closing(sqlite3.connect(self._path, timeout=_BUSY_SECONDS, isolation_level=None))

    def _run(self, statement: str, values: tuple[object, ...]) -> int:
        with self._connect() as database:
            return database.execute(statement, values).rowcount

    def _select(self, condition: str, *values: object) -> list[Job]:
        query = f"SELECT id, created, key_id, request, state, starts, outcome FROM jobs WHERE {condition}"
        with self._connect() as database:
            return [
                Job(
                    job_id,
                    created,
                    key_id,
                    Request(**json.loads(request)),
                    State(state),
                    starts,
                    json.loads(end),
                )
                for job_id, created, key_id, request, state, starts, end in database.execute(query, values)
            ]
