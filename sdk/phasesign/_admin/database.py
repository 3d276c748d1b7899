"""The SQLite database that keeps the jobs and the record across restarts."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from phasesign._base.errors import SetupError

# Each takes the schema one version further, whole or not at all. A released step never changes.
_STEPS = (
    """
CREATE TABLE jobs (
    number   INTEGER PRIMARY KEY AUTOINCREMENT,
    id       TEXT NOT NULL UNIQUE,
    created  TEXT NOT NULL,  -- ISO 8601, UTC
    key_id   TEXT NOT NULL,
    request  TEXT NOT NULL,  -- JSON
    state    TEXT NOT NULL,
    starts   INTEGER NOT NULL DEFAULT 0,
    outcome  TEXT NOT NULL DEFAULT '{}'  -- JSON
);
CREATE INDEX jobs_by_state ON jobs (state, number);
""",
    """
CREATE TABLE record (
    number    INTEGER PRIMARY KEY AUTOINCREMENT,
    video_id  TEXT NOT NULL,
    event     TEXT NOT NULL,
    entry     TEXT NOT NULL,  -- JSON
    job_id    TEXT,           -- of a signing
    notice    TEXT,           -- of a withdrawal
    UNIQUE (video_id, event)
);
CREATE TRIGGER record_is_never_changed BEFORE UPDATE ON record
    BEGIN SELECT RAISE(ABORT, 'the record only grows'); END;
CREATE TRIGGER record_is_never_shortened BEFORE DELETE ON record
    BEGIN SELECT RAISE(ABORT, 'the record only grows'); END;
""",
)
SCHEMA_VERSION = len(_STEPS)
_BUSY_SECONDS = 30


class Database:
    """Safe from any thread: each call is one statement on its own connection."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with self._connect() as connection:
                (found,) = connection.execute("PRAGMA user_version").fetchone()
                for version, step in enumerate(_STEPS[found:], found + 1):
                    connection.executescript(f"BEGIN; {step} PRAGMA user_version = {version}; COMMIT;")
        except sqlite3.Error as error:
            raise SetupError(
                f"Cannot open {path}: {error}.", "Restore it, or give another folder with --data."
            ) from error
        if found > SCHEMA_VERSION:
            raise SetupError(
                f"A newer phasesign wrote {path}.", "Upgrade, or give another folder with --data."
            )

    def change(self, statement: str, *values: object) -> int:
        """How many rows it changed."""
        with self._connect() as connection:
            return connection.execute(statement, values).rowcount

    def select(self, query: str, *values: object) -> list[Any]:
        with self._connect() as connection:
            return connection.execute(query, values).fetchall()

    def _connect(self) -> closing[sqlite3.Connection]:
        return closing(sqlite3.connect(self._path, timeout=_BUSY_SECONDS, isolation_level=None))
