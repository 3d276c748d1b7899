"""Run jobs in processes on this machine.

The standard pools give up, or hang, when one process crashes. Here a crash costs only the job that it hit.
"""

import multiprocessing
import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait

from verifier_core import UsageError

from .job import FileResult, Job, clean_up_after, run_job

_TRIES = 2  # The first crash may be the machine's doing; a second points at the file.
_CRASHED = "The process signing it died twice. Check the file and the memory, or lower --jobs."
_CORES_PER_JOB = 4  # An encoder keeps several cores busy by itself.
_LEAST_DEFAULT_PROCESSES = 2  # One job's analysis overlaps another's encoding.


@dataclass(frozen=True)
class LocalWorkers:
    processes: int | None = None
    passphrase: str | None = field(default=None, repr=False)
    """Sent to each process over a pipe. None leaves them to PHASESIGN_PASSPHRASE."""

    def __post_init__(self) -> None:
        if self.processes is not None and self.processes < 1:
            raise UsageError("A batch needs at least one process.", "Give --jobs 1 or more.")

    def run(self, jobs: Sequence[Job]) -> Generator[FileResult, None, None]:
        limit = self.processes or max(_LEAST_DEFAULT_PROCESSES, (os.cpu_count() or 1) // _CORES_PER_JOB)
        waiting = deque(jobs)
        crashes: Counter[str] = Counter()
        workers: list[_Worker] = []
        try:
            while waiting or workers:
                while waiting and len(workers) < limit:
                    workers.append(_Worker(self.passphrase))
                    workers[-1].begin(waiting.popleft())
                ready = wait([worker.pipe for worker in workers])
                for worker in [worker for worker in workers if worker.pipe in ready]:
                    job, result = worker.job, worker.result()
                    if result and waiting:
                        worker.begin(waiting.popleft())
                    else:
                        workers.remove(worker)
                        worker.stop()
                    if result:
                        yield result
                        continue
                    crashes[str(job.source)] += 1
                    if crashes[str(job.source)] < _TRIES:
                        waiting.appendleft(job)
                    else:
                        yield job.failed(_CRASHED)
        finally:
            for worker in workers:
                worker.stop()


class _Worker:
    job: Job

    def __init__(self, passphrase: str | None) -> None:
        # Forking would copy whatever locks the caller's other threads hold.
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_work, args=(theirs, passphrase), daemon=True)
        self._process.start()
        theirs.close()

    def begin(self, job: Job) -> None:
        self.job = job
        with suppress(OSError):  # A dead process shows up in `result`.
            self.pipe.send(job)

    def result(self) -> FileResult | None:
        """None if the process died."""
        try:
            result: FileResult = self.pipe.recv()
        except (EOFError, OSError):
            return None
        return result

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()
        if hasattr(self, "job"):
            clean_up_after(self.job)


def _work(pipe: Connection, passphrase: str | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent handles it.
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(run_job(pipe.recv(), passphrase))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
