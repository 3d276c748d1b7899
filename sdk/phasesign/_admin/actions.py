"""What the pages and the JSON API have in common: finding a job or a video, acting on it, sending files."""

import io
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import PurePosixPath
from typing import Any, Generic, TypeVar

from flask import Blueprint, Response, abort, request, send_file

from phasesign._storage.ledger import Entry
from verifier_core import UsageError, displayable

from .desk import Desk
from .site_archive import SiteArchive
from .spreadsheet import csv_lines
from .store import Job, State
from .upload import read_request

T = TypeVar("T")

ROWS_PER_PAGE = 50
_LONGEST_ID = 32
_LONGEST_DOWNLOAD_STEM_BYTES = 200  # With `-signed.webm.phasesign.json`, still a legal file name.
_LAST_PAGE = 10**9  # Keeps the offset within SQLite's integers.
_UNSAFE_IN_NAMES = re.compile(r'[\\/:*?"<>|]')


@dataclass(frozen=True)
class Page(Generic[T]):
    rows: list[T]
    number: int
    has_older: bool


@dataclass(frozen=True)
class Actions:
    desk: Desk
    site: SiteArchive

    def submit(self) -> Job:
        video = request.files.get("video")
        if not video or not video.stream.read(1):
            raise UsageError("There is no video, or it is empty.", "Choose a video file.")
        video.stream.seek(0)
        return self.desk.submit(read_request(video.filename or ""), video.stream)

    def job(self, job_id: str) -> Job:
        return self.desk.store.get(job_id) or abort(404, "There is no such job. It may have been deleted.")

    def page_of_jobs(self) -> Page[Job]:
        return _asked_page(self.desk.store.newest)

    def page_of_record(self) -> Page[Entry]:
        return _asked_page(lambda limit, offset: self.desk.record.newest(searched_id(), limit, offset))

    def signing(self, video_id: str) -> Entry:
        return self.desk.record.signing(video_id.lower()) or abort(
            404,
            "The record has no video with this id. For one signed elsewhere, use `phasesign revoke --video`.",
        )

    def withdraw(self, video_id: str, note: str) -> Entry:
        signing = self.signing(video_id)
        if not self.desk.can_withdraw(signing):
            abort(409, f"The key {signing.key_id} signed this video, and this one has not countersigned it.")
        return self.desk.withdraw(signing, note.strip()) or abort(
            409, "This video has been withdrawn already."
        )

    def describe(self, job: Job) -> dict[str, Any]:
        """The job as the API gives it and the pages show it."""
        fields = asdict(job.request)
        del fields["suffix"]
        fields |= {"id": job.id, "state": job.state.value, "created": job.created, "key_id": job.key_id}
        fields |= {"progress": None, "rungs": [], "warnings": [], "result": None, "error": None} | job.outcome
        withdrawal = self.desk.record.withdrawal(job.video_id) if job.video_id else None
        fields["withdrawn"] = withdrawal and {"time": withdrawal.time, "note": withdrawal.note}
        fields["has_reference"] = bool(self.desk.folder.reference(job.video_id))
        if progress := self.desk.progress(job):
            fields["progress"] = {"stage": progress.stage, "fraction": progress.fraction}
            fields |= {
                "rungs": [asdict(rung) for rung in progress.rungs],
                "warnings": list(progress.warnings),
            }
        return fields | {"warnings": job.request.warnings + fields["warnings"]}

    def add_downloads(self, routes: Blueprint) -> None:
        routes.get("/jobs/<job_id>/<any(video, manifest, reference, before, after):part>")(self.job_file)
        routes.get("/key.pub")(self.public_key)
        routes.get("/site.zip")(self.site_zip)
        routes.get("/record.csv")(self.record_csv)
        routes.get("/record.jsonl")(self.record_lines)
        routes.get("/notices.txt")(self.notices)

    def job_file(self, job_id: str, part: str) -> Response:
        job = self.job(job_id)
        if job.state is not State.DONE:
            abort(409, f"The job is {job.state}, so it has no files.")
        files = self.desk.folder.files(job)
        stem = _download_stem(PurePosixPath(job.request.filename).stem, "video")
        path = {
            "video": files.video,
            "manifest": files.manifest,
            "reference": self.desk.folder.reference(job.video_id),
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
        return send_file(self.site.get(), "application/zip", True, "verifier-site.zip")

    def record_csv(self) -> Response:
        lines = csv_lines(self.desk.record.oldest_first(searched_id()))
        return _attachment(Response(lines, mimetype="text/csv"), "record.csv")

    def record_lines(self) -> Response:
        lines = map(Entry.to_line, self.desk.record.oldest_first(searched_id()))
        return _attachment(Response(lines, mimetype="application/jsonl"), "record.jsonl")

    def notices(self) -> Response:
        notices = self.desk.record.notices() or abort(404, "No video has been withdrawn here.")
        return _attachment(Response(notices, mimetype="text/plain"), "notices.txt")


def searched_id() -> str:
    """A video id, or its beginning. Empty matches all."""
    text = "".join(request.args.get("video_id", "").split()).lower()
    if not re.fullmatch(f"[0-9a-f]{{0,{_LONGEST_ID}}}", text):
        raise UsageError(
            f"A video id has up to {_LONGEST_ID} of the characters 0 to 9 and a to f.",
            "Copy it from the job, or from the details of a verifier's report.",
        )
    return text


def _asked_page(newest: Callable[[int, int], list[T]]) -> Page[T]:
    number = min(max(request.args.get("page", 1, type=int), 1), _LAST_PAGE)
    rows = newest(ROWS_PER_PAGE + 1, (number - 1) * ROWS_PER_PAGE)
    return Page(rows[:ROWS_PER_PAGE], number, len(rows) > ROWS_PER_PAGE)


def _attachment(response: Response, name: str) -> Response:
    response.headers.set("Content-Disposition", "attachment", filename=name)
    return response


def _download_stem(text: str, fallback: str) -> str:
    stem = _UNSAFE_IN_NAMES.sub("_", displayable(text)).strip(". ")
    return stem.encode()[:_LONGEST_DOWNLOAD_STEM_BYTES].decode(errors="ignore") or fallback
