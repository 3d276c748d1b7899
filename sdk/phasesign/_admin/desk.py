"""Accept, run and delete jobs. One thread signs them in order of arrival, outside any request."""

import logging
import secrets
import shutil
import sqlite3
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import IO, Any

from phasesign._base.errors import CancelledError
from phasesign._base.results import Progress
from phasesign._keys import Signer
from phasesign._storage.files import atomic_output, write_error

from .folder import DataFolder
from .store import Job, Request, State, Store
from .work import failure, sign_job

# A video that crashes the server must not do so at every start.
MAX_STARTS = 2
_RETRY_SECONDS = 5

_log = logging.getLogger(__name__)


@dataclass
class _Running:
    job_id: str
    progress: Progress = field(default_factory=lambda: Progress("starting", None))
    cancel: threading.Event = field(default_factory=threading.Event)


class Desk:
    def __init__(self, folder: DataFolder, key: Signer) -> None:
        self.folder = folder
        self.store = Store(folder.database)
        self.public_key = key.public_key
        self._key = key
        self._changed = threading.Condition()  # Guards the two fields below.
        self._running: _Running | None = None
        self._stopping = False
        self._thread = threading.Thread(target=self._work, name="phasesign-jobs", daemon=True)

    def start(self) -> None:
        for job in self.store.oldest_in(State.HIDDEN):
            self._erase(job.id)
        self._thread.start()

    def stop(self) -> None:
        """Put the running job back in the queue for the next start."""
        with self._changed:
            self._stopping = True
            if self._running:
                self._running.cancel.set()
            self._changed.notify()
        self._thread.join()

    def submit(self, request: Request, video: IO[bytes]) -> Job:
        """Once this returns, the job and its video are on disk and survive a kill."""
        created = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        job = Job(secrets.token_hex(8), created, self.public_key.key_id, request, State.QUEUED, 0, {})
        files = self.folder.files(job)
        self.store.add_hidden(job.id, job.created, job.key_id, request)
        try:
            files.folder.mkdir()
            with atomic_output(files.source, force=False) as temporary, temporary.open("wb") as copy:
                shutil.copyfileobj(video, copy)
        except BaseException as error:
            self._erase(job.id)
            if isinstance(error, OSError):
                raise write_error("the upload", error) from error
            raise
        with self._changed:
            self.store.move(job.id, State.HIDDEN, State.QUEUED)
            self._changed.notify()
        return job

    def progress(self, job: Job) -> Progress | None:
        running = self._running
        return (
            running.progress if running and running.job_id == job.id and job.state is State.RUNNING else None
        )

    def delete(self, job: Job) -> None:
        with self._changed:
            self.store.hide(job.id)
            if self._running and self._running.job_id == job.id:
                self._running.cancel.set()  # The thread erases it once it has let go of the files.
                return
        self._erase(job.id)

    def _erase(self, job_id: str) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(self.folder.job_folder(job_id))
        self.store.remove(job_id)

    def _work(self) -> None:
        while not self._stopping:
            try:
                self._recover()
                while claimed := self._claim():
                    self._run(*claimed)
            except (sqlite3.Error, OSError):
                _log.exception("Cannot record the state of a job; trying again")  # A full disk, most likely.
                with self._changed:
                    self._running = None
                    self._changed.wait_for(lambda: self._stopping, _RETRY_SECONDS)

    def _recover(self) -> None:
        for job in self.store.oldest_in(State.RUNNING):
            if job.starts < MAX_STARTS:
                self.store.move(job.id, State.RUNNING, State.QUEUED)
            else:
                cause = "The server went down twice while signing this video."
                self._finish(job, failure(cause, "Check its memory and the file, then upload it again."))

    def _claim(self) -> tuple[Job, _Running] | None:
        with self._changed:
            while not self._stopping:
                for job in self.store.oldest_in(State.QUEUED, 1):
                    self.store.move(job.id, State.QUEUED, State.RUNNING, starts=1)
                    self._running = _Running(job.id)
                    return job, self._running
                self._changed.wait()
        return None

    def _run(self, job: Job, running: _Running) -> None:
        def show(progress: Progress) -> None:
            running.progress = progress

        outcome = None
        if job.key_id == self.public_key.key_id:
            with suppress(CancelledError):
                outcome = sign_job(
                    job, self.folder.files(job), self.folder.catalog, self._key, show, running.cancel
                )
        else:
            outcome = failure("The server's key has changed since this upload.", "Upload the video again.")
        with self._changed:
            self._running = None
            if self.store.get(job.id) is None:
                self._erase(job.id)
            elif outcome is None:
                self.store.move(job.id, State.RUNNING, State.QUEUED, starts=-1)
            else:
                self._finish(job, outcome)

    def _finish(self, job: Job, outcome: dict[str, Any]) -> None:
        files = self.folder.files(job)
        if "error" in outcome:
            shutil.rmtree(
                files.folder, ignore_errors=True
            )  # First, so that a full disk has room for the news.
            self.store.move(job.id, State.RUNNING, State.FAILED, outcome=outcome)
        else:
            self.store.move(job.id, State.RUNNING, State.DONE, outcome=outcome)
            files.source.unlink(missing_ok=True)
