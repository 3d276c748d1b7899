"""Sign one job's video, and describe how it went."""

import logging
import os
import threading
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from PIL import Image

from phasesign._base.errors import CancelledError
from phasesign._base.results import Progress
from phasesign._keys import Signer
from phasesign._media.reading.stills import still
from phasesign._signing.sign import sign
from phasesign._storage.files import atomic_output
from verifier_core import PhasesignError

from .folder import JobFiles
from .store import Job

_log = logging.getLogger(__name__)
_RESULT_FIELDS = ("duration", "psnr_target", "psnr_measured", "span_psnr", "survives")


def sign_job(
    job: Job,
    files: JobFiles,
    catalog: Path,
    key: Signer,
    progress: Callable[[Progress], None],
    cancel: threading.Event,
) -> dict[str, Any]:
    """The job's outcome, with `result` or `error`. Raises only CancelledError."""
    latest = Progress("starting", None)

    def note(update: Progress) -> None:
        nonlocal latest
        latest = update
        progress(update)

    try:
        files.keep_only_source()
        signed = sign(
            files.source,
            files.video,
            key=key,
            message=job.request.message,
            mode=job.request.mode,
            survive=job.request.survive,
            description=job.request.description,
            catalog=catalog if job.request.mode == "bound" else None,
            progress=note,
            cancel=cancel,
        )
    except CancelledError:
        raise
    except PhasesignError as error:
        cause, advice = error.cause, error.advice
    except Exception:
        _log.exception("Job %s failed", job.id)
        cause, advice = "Signing failed unexpectedly.", "See the server's log."
    else:
        note(Progress("taking frames", None, signed.rungs, signed.warnings))
        result = {name: getattr(signed, name) for name in _RESULT_FIELDS}
        result["video_id"] = signed.reference_path and signed.reference_path.stem
        result["frame_seconds"] = _save_frames(files, signed.duration, signed.span_psnr)
        return _ladder(latest, job, files) | {"result": result}
    return _ladder(latest, job, files) | failure(_in_users_words(cause, job, files), advice)


def failure(cause: str, advice: str) -> dict[str, Any]:
    return {"error": {"cause": cause, "advice": advice}}


def _ladder(progress: Progress, job: Job, files: JobFiles) -> dict[str, Any]:
    return {
        "rungs": [asdict(rung) for rung in progress.rungs],
        "warnings": [_in_users_words(warning, job, files) for warning in progress.warnings],
    }


def _in_users_words(text: str, job: Job, files: JobFiles) -> str:
    """The stored names mean nothing to the user, and the server's paths are not theirs to see."""
    for folder in (files.folder, files.folder.parents[1]):
        text = text.replace(f"{folder}{os.sep}", "")
    return text.replace(files.source.name, job.request.filename)


def _save_frames(files: JobFiles, duration: float, span_psnr: tuple[float, ...]) -> float | None:
    """Save a frame from about where the mark is strongest, and give its time."""
    strongest = span_psnr.index(min(span_psnr)) if span_psnr else 0
    seconds = duration * (strongest + 0.5) / max(len(span_psnr), 1)
    try:
        for video, picture in ((files.source, files.before), (files.video, files.after)):
            with atomic_output(picture, force=True) as temporary:
                Image.fromarray(still(video, seconds)).save(temporary, compress_level=1)
    except Exception:
        _log.exception("No preview for %s", files.folder.name)  # The signed video is good all the same.
        return None
    return seconds
