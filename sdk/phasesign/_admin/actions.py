"""What the pages and the JSON API have in common: reading an upload, finding a job, sending its files."""

import io
import re
from dataclasses import asdict, dataclass
from pathlib import PurePosixPath
from typing import Any

from flask import Blueprint, Response, abort, request, send_file

from phasesign._media.channels.channel import CHANNELS
from phasesign._signing.options import check_message
from phasesign._signing.output_suffix import output_suffix
from verifier_core import LimitError, UsageError, displayable

from .desk import Desk
from .site_archive import SiteArchive
from .store import Job, Request, State

JOBS_PER_PAGE = 50
MAX_DESCRIPTION_LENGTH = 10_000
_LONGEST_FILENAME = 255
_LONGEST_DOWNLOAD_STEM_BYTES = 200  # With `-signed.webm.phasesign.json`, still a legal file name.
_LAST_PAGE = 10**9  # Keeps the offset within SQLite's integers.
_UNSAFE_IN_NAMES = re.compile(r'[\\/:*?"<>|]')


@dataclass(frozen=True)
class Actions:
    desk: Desk
    site: SiteArchive

    def submit(self) -> Job:
        video = request.files.get("video")
        if not video or not video.stream.read(1):
            raise UsageError("There is no video, or it is empty.", "Choose a video file.")
        video.stream.seek(0)
        return self.desk.submit(_read_request(video.filename or ""), video.stream)

    def job(self, job_id: str) -> Job:
        return self.desk.store.get(job_id) or abort(404, "There is no such job. It may have been deleted.")

    def page_of_jobs(self) -> tuple[list[Job], int, bool]:
        """The jobs, the page's number, and whether there are older ones."""
        page = min(max(request.args.get("page", 1, type=int), 1), _LAST_PAGE)
        jobs = self.desk.store.newest(JOBS_PER_PAGE + 1, (page - 1) * JOBS_PER_PAGE)
        return jobs[:JOBS_PER_PAGE], page, len(jobs) > JOBS_PER_PAGE

    def describe(self, job: Job) -> dict[str, Any]:
        """The job as the API gives it and the pages show it."""
        fields = asdict(job.request)
        del fields["suffix"]
        fields |= {"id": job.id, "state": job.state.value, "created": job.created, "key_id": job.key_id}
        fields |= {"progress": None, "rungs": [], "warnings": [], "result": None, "error": None} | job.outcome
        fields["has_reference"] = bool((path := self.desk.folder.reference(job)) and path.is_file())
        if progress := self.desk.progress(job):
            fields["progress"] = {"stage": progress.stage, "fraction": progress.fraction}
            fields |= {
                "rungs": [asdict(rung) for rung in progress.rungs],
                "warnings": list(progress.warnings),
            }
        return fields

    def add_downloads(self, routes: Blueprint) -> None:
        routes.get("/jobs/<job_id>/<any(video, manifest, reference, before, after):part>")(self.job_file)
        routes.get("/key.pub")(self.public_key)
        routes.get("/site.zip")(self.site_zip)

    def job_file(self, job_id: str, part: str) -> Response:
        job = self.job(job_id)
        if job.state is not State.DONE:
            abort(409, f"The job is {job.state}, so it has no files.")
        files = self.desk.folder.files(job)
        stem = _download_stem(PurePosixPath(job.request.filename).stem, "video")
        path = {
            "video": files.video,
            "manifest": files.manifest,
            "reference": self.desk.folder.reference(job),
            "before": files.before,
            "after": files.after,
        }[part]
        if not (path and path.is_file()):
            abort(404, "This file is not on the server.")
        return send_file(path, as_attachment=path.suffix != ".png", download_name=f"{stem}-{path.name}")

    def public_key(self) -> Response:
        key = self.desk.public_key
        line = io.BytesIO(f"{key.to_line()}\n".encode())
        return send_file(line, "text/plain", True, f"{_download_stem(key.name, key.key_id)}.pub")

    def site_zip(self) -> Response:
        return send_file(self.site.get(), as_attachment=True, download_name="verifier-site.zip")


def _read_request(uploaded_name: str) -> Request:
    form = request.form
    mode, message = form.get("mode", "bound"), form.get("message", "")
    check_message(message, mode)
    # An empty value asks for no re-encode at all, whereas no value asks for the default.
    survive = list(dict.fromkeys(filter(None, form.getlist("survive")))) if "survive" in form else None
    for name in survive or ():
        if name not in CHANNELS:
            raise UsageError(f"There is no channel {name!r}.", f"Choose from {', '.join(CHANNELS)}.")
    description = form.get("description", "").replace("\r\n", "\n")
    if len(description) > MAX_DESCRIPTION_LENGTH:
        raise LimitError(f"The description is over {MAX_DESCRIPTION_LENGTH} characters.", "Shorten it.")
    filename = re.split(r"[/\\]", uploaded_name)[-1][-_LONGEST_FILENAME:] or "video"
    return Request(filename, message, mode, survive, description or None, output_suffix(filename))


def _download_stem(text: str, fallback: str) -> str:
    stem = _UNSAFE_IN_NAMES.sub("_", displayable(text)).strip(". ")
    return stem.encode()[:_LONGEST_DOWNLOAD_STEM_BYTES].decode(errors="ignore") or fallback
