"""Jobs, and how they are kept across restarts."""

import json
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from .database import Database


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
    bitrate: int | None = None
    gop: float | None = None
    warnings: list[str] = field(default_factory=list)
    """About the form itself."""

    def signing_options(self) -> dict[str, Any]:
        """Keyword arguments for `sign`."""
        names = ("message", "mode", "survive", "description", "bitrate", "gop")
        return {name: value for name in names if (value := getattr(self, name)) is not None}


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

    @property
    def video_id(self) -> str | None:
        video_id: str | None = self.outcome.get("result", {}).get("video_id")
        return video_id


class Store:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add_hidden(self, job_id: str, created: str, key_id: str, request: Request) -> None:
        statement = "INSERT INTO jobs (id, created, key_id, request, state) VALUES (?, ?, ?, ?, ?)"
        self._database.change(statement, job_id, created, key_id, json.dumps(asdict(request)), State.HIDDEN)

    def get(self, job_id: str) -> Job | None:
        return next(iter(self._select("id = ? AND state != ?", job_id, State.HIDDEN)), None)

    def newest(self, limit: int, offset: int = 0) -> list[Job]:
        return self._select("state != ? ORDER BY number DESC LIMIT ? OFFSET ?", State.HIDDEN, limit, offset)

    def oldest_in(self, state: State, limit: int = -1) -> list[Job]:
        return self._select("state = ? ORDER BY number LIMIT ?", state, limit)

    def done_but_unrecorded(self) -> list[Job]:
        unrecorded = "id NOT IN (SELECT job_id FROM record WHERE job_id IS NOT NULL)"
        return self._select(f"state = ? AND {unrecorded} ORDER BY number", State.DONE)

    def move(
        self, job_id: str, old: State, new: State, *, starts: int = 0, outcome: dict[str, Any] | None = None
    ) -> bool:
        """Change a job's state and add to its `starts`. False if it has left the old state meanwhile."""
        statement = "UPDATE jobs SET state = ?, starts = starts + ?, outcome = ? WHERE id = ? AND state = ?"
        return self._database.change(statement, new, starts, json.dumps(outcome or {}), job_id, old) > 0

    def hide(self, job_id: str) -> None:
        self._database.change("UPDATE jobs SET state = ? WHERE id = ?", State.HIDDEN, job_id)

    def remove(self, job_id: str) -> None:
        self._database.change("DELETE FROM jobs WHERE id = ?", job_id)

    def _select(self, condition: str, *values: object) -> list[Job]:
        query = f"SELECT id, created, key_id, request, state, starts, outcome FROM jobs WHERE {condition}"
        return [
            Job(
                job_id, created, key_id, Request(**json.loads(request)), State(state), starts, json.loads(end)
            )
            for job_id, created, key_id, request, state, starts, end in self._database.select(query, *values)
        ]
