"""Have a child sign one job's video, check what it hands back, and describe how it went."""

import hashlib
import json
import logging
import os
import shutil
import stat
import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any

from phasesign._base.errors import CancelledError, SigningError
from phasesign._base.results import Attempt, Progress
from phasesign._storage.files import atomic_output, file_sha256, publish, write_error
from phasesign._storage.ledger import Entry
from verifier_core import PhasesignError

from .child import wire
from .child.process import Limits, supervise
from .folder import JobFiles
from .notary import Notary
from .store import Job

_log = logging.getLogger(__name__)
_RUNG = {"psnr_target": float, "spans": float, "passed": bool, "failures": [str]}
_PROGRESS = {"stage": str, "fraction": (float, None), "rungs": [_RUNG], "warnings": [str]}
_RESULT = {
    "duration": float,
    "psnr_target": float,
    "psnr_measured": float,
    "span_psnr": [float],
    "survives": [str],
    "frame_seconds": (float, None),
}


@dataclass(frozen=True)
class Ending:
    outcome: dict[str, Any]
    """With `result` or `error`."""
    entry: Entry | None = None
    reference: bytes | None = None


def failure(cause: str, advice: str) -> dict[str, Any]:
    return {"error": {"cause": cause, "advice": advice}}


class Work:
    def __init__(
        self, job: Job, files: JobFiles, notary: Notary, limits: Limits, show: Callable[[Progress], None]
    ) -> None:
        self._job, self._files, self._notary, self._limits, self._show = job, files, notary, limits, show
        self._made = JobFiles(files.folder / "work", files.suffix)
        self._latest = Progress("starting", None)

    def run(self, cancel: threading.Event) -> Ending:
        """Raises only CancelledError."""
        try:
            return self._sign(cancel)
        except CancelledError:
            raise
        except PhasesignError as error:
            cause, advice = error.cause, error.advice
        except OSError as error:
            cause, advice = write_error("the job's files", error).args
        except wire.BreachError as breach:
            _log.error("Job %s was stopped for %s", self._job.id, breach)
            cause = f"The process that worked on this video was stopped for {breach}."
            advice = "The file may have been made to attack this server. Do not open it elsewhere."
        except Exception:
            _log.exception("Job %s failed", self._job.id)
            cause, advice = "Signing failed unexpectedly.", "See the server's log."
        finally:
            shutil.rmtree(self._made.folder, ignore_errors=True)
        return Ending(self._ladder() | failure(self._in_users_words(cause), advice))

    def _sign(self, cancel: threading.Event) -> Ending:
        files, notary = self._files, self._notary
        files.keep_only_source()
        input_sha256 = file_sha256(files.source)
        self._made.folder.mkdir()
        result = supervise(self._converse, self._made.folder, self._limits, cancel)
        _take_over(self._made.video, files.video)
        if result["frame_seconds"] is not None:
            _take_over(self._made.before, files.before)
            _take_over(self._made.after, files.after)
        if not notary.manifest or notary.manifest["sha256"] != file_sha256(files.video):
            raise wire.BreachError("a video that is not the one in its manifest")
        manifest = json.dumps(notary.manifest, indent=2) + "\n"
        with atomic_output(files.manifest, force=True) as temporary:
            temporary.write_text(manifest, "ascii")
        entry = Entry.of_signing(
            manifest,
            file=self._job.request.filename,
            input_sha256=input_sha256,
            reference_sha256=hashlib.sha256(notary.reference).hexdigest() if notary.reference else None,
        )
        outcome = self._ladder() | {"result": result | {"video_id": entry.video_id}}
        return Ending(outcome, entry, notary.reference)

    def _order(self) -> dict[str, Any]:
        request, made = self._job.request, self._made
        paths = {
            "source": self._files.source,
            "video": made.video,
            "before": made.before,
            "after": made.after,
        }
        # The child's catalog only makes it ask for a reference. The real one gets the notary's copy.
        catalog = str(made.folder / "catalog") if request.mode == "bound" else None
        return {
            "public_key": self._notary.public_key.to_line(),
            "assigned_id": self._notary.video_id.hex(),
            "memory_bytes": self._limits.memory_bytes,
            "paths": {name: str(path) for name, path in paths.items()} | {"catalog": catalog},
            "options": request.signing_options(),
        }

    def _converse(self, from_child: IO[bytes], to_child: IO[bytes]) -> dict[str, Any]:
        wire.send(to_child, self._order())
        while True:
            fields, data = wire.receive(from_child)
            match fields.get("kind"):
                case "sign":
                    wire.send(to_child, {}, self._notary.sign(data))
                case "reference":
                    self._notary.show_reference(data)
                case "progress":
                    self._note(**wire.shaped(fields, _PROGRESS))
                case "done":
                    return dict(wire.shaped(fields, _RESULT))
                case "failed":
                    raise SigningError(**wire.shaped(fields, {"cause": str, "advice": str}))
                case "out of memory":
                    raise self._limits.out_of_memory()
                case _:
                    raise wire.BreachError("a message of an unknown kind")

    def _note(
        self, stage: str, fraction: float | None, rungs: list[dict[str, Any]], warnings: list[str]
    ) -> None:
        attempts = tuple(Attempt(**rung) for rung in rungs)
        self._latest = Progress(stage, fraction, attempts, tuple(map(self._in_users_words, warnings)))
        self._show(self._latest)

    def _ladder(self) -> dict[str, Any]:
        return {"rungs": list(map(asdict, self._latest.rungs)), "warnings": list(self._latest.warnings)}

    def _in_users_words(self, text: str) -> str:
        """The stored names mean nothing to the user, and the server's paths are not theirs to see."""
        for folder in (self._made.folder, self._files.folder, self._files.folder.parents[1]):
            text = text.replace(f"{folder}{os.sep}", "")
        return text.replace(self._files.source.name, self._job.request.filename)


def _take_over(made: Path, path: Path) -> None:
    """Checked once out of the child's reach. A link would have the server hand out any file of its own."""
    try:
        publish(made, path, force=True)
    except FileNotFoundError:
        raise wire.BreachError("a missing file") from None
    status = path.lstat()
    if not stat.S_ISREG(status.st_mode) or status.st_nlink > 1:
        raise wire.BreachError("a link in place of a file")
