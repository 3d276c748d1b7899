"""Every signing and withdrawal. Entries outlive their jobs, and the database refuses to change one."""

import json
from collections.abc import Iterator
from dataclasses import asdict

from phasesign._storage.ledger import SIGNED, WITHDRAWN, Entry

from .database import Database

_ENTRIES_PER_READ = 1000


class Record:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, entry: Entry, *, job_id: str | None = None, notice: str | None = None) -> bool:
        """False if that event is recorded for this video already."""
        statement = (
            "INSERT OR IGNORE INTO record (video_id, event, entry, job_id, notice) VALUES (?, ?, ?, ?, ?)"
        )
        fields = json.dumps(asdict(entry))
        return self._database.change(statement, entry.video_id, entry.event, fields, job_id, notice) > 0

    def signing(self, video_id: str) -> Entry | None:
        return self._event(video_id, SIGNED)

    def withdrawal(self, video_id: str) -> Entry | None:
        return self._event(video_id, WITHDRAWN)

    def job_id(self, video_id: str) -> str | None:
        rows = self._database.select(
            "SELECT job_id FROM record WHERE video_id = ? AND event = ?", video_id, SIGNED
        )
        return rows[0][0] if rows else None

    def notices(self) -> list[str]:
        rows = self._database.select("SELECT notice FROM record WHERE notice IS NOT NULL ORDER BY number")
        return [notice for (notice,) in rows]

    def newest(self, id_start: str, limit: int, offset: int) -> list[Entry]:
        condition = "instr(video_id, ?) = 1 ORDER BY number DESC LIMIT ? OFFSET ?"
        return [entry for _, entry in self._select(condition, id_start, limit, offset)]

    def oldest_first(self, id_start: str) -> Iterator[Entry]:
        """In short reads, so that a slow download keeps no job from being recorded."""
        condition, last = "instr(video_id, ?) = 1 AND number > ? ORDER BY number LIMIT ?", 0
        while rows := self._select(condition, id_start, last, _ENTRIES_PER_READ):
            yield from (entry for _, entry in rows)
            last = rows[-1][0]

    def _event(self, video_id: str, event: str) -> Entry | None:
        return next((entry for _, entry in self._select("video_id = ? AND event = ?", video_id, event)), None)

    def _select(self, condition: str, *values: object) -> list[tuple[int, Entry]]:
        rows = self._database.select(f"SELECT number, entry FROM record WHERE {condition}", *values)
        return [(number, Entry(**json.loads(entry))) for number, entry in rows]
