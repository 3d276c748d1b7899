import errno
import io
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from PIL import Image

import phasesign
from phasesign._admin.store import State, Store
from phasesign._base.errors import SetupError
from phasesign._storage.catalog import add_reference, has_reference
from tests.admin.support import HeldSigner, open_admin
from tests.batch.support import wait_until
from tests.storage.support import talker_reference
from verifier_core import PublicKey


def test_a_video_goes_through_the_api(admin, key, short_video):
    accepted = admin.upload(short_video.read_bytes(), "Über: 新闻.MKV", message="新闻", survive="crf23")
    assert (accepted.status_code, accepted.location) == (202, f"/api/v1/jobs/{accepted.json['id']}")
    job = admin.finished(accepted.json["id"])
    assert (job["state"], job["error"], job["result"]["survives"]) == ("done", None, ["crf23"])
    assert job["rungs"][-1]["passed"]

    files = {part: admin.api.get(url, buffered=True) for part, url in job["files"].items()}
    name = "UTF-8''%C3%9Cber_%20%E6%96%B0%E9%97%BB-signed.mkv"
    assert files["video"].headers["Content-Disposition"].endswith(name)
    assert files["manifest"].headers["Content-Disposition"].endswith(name + ".phasesign.json")
    published = PublicKey.parse(admin.api.get("/api/v1/key.pub").data)
    report = phasesign.verify(
        io.BytesIO(files["video"].data), keys=[published], manifest=files["manifest"].data
    )
    assert (report.verdict, report.message, published) == ("VERIFIED", "新闻", key.public_key)
    assert files["reference"].headers["Content-Disposition"].endswith(".phasesign-ref")
    compared = phasesign.verify(
        io.BytesIO(files["video"].data), keys=[published], reference=files["reference"].data
    )
    assert (compared.verdict, compared.reference) == ("VERIFIED", True)
    assert compared.video_id == job["result"]["video_id"]
    admin.log_in()
    link = f"/jobs/{job['id']}/reference"
    assert link in admin.browser.get(f"/jobs/{job['id']}").text
    assert admin.browser.get(link, buffered=True).data == files["reference"].data
    before, after = (Image.open(io.BytesIO(files[part].data)) for part in ("before", "after"))
    assert before.size == after.size == (480, 270)
    assert before.tobytes() != after.tobytes()

    assert admin.api.delete(accepted.location).status_code == 204
    assert (admin.api.get(accepted.location).status_code, admin.stored_files()) == (404, [])
    assert has_reference(admin.desk.folder.catalog, files["reference"].data)


def test_a_paper_job_has_no_reference(admin, monkeypatch):
    def sign(_source, video, *, catalog, **_options):
        assert catalog is None
        video.touch()
        figures = {"duration": 1, "psnr_target": 42, "psnr_measured": 42, "span_psnr": (), "survives": ()}
        return SimpleNamespace(rungs=(), warnings=(), reference_path=None, **figures)

    monkeypatch.setattr("phasesign._admin.work.sign", sign)
    job = admin.finished(admin.upload(mode="paper").json["id"])
    assert (job["state"], sorted(job["files"])) == ("done", ["manifest", "video"])
    assert admin.api.get(f"/api/v1/jobs/{job['id']}/reference").status_code == 404


def test_the_site_is_built_again_only_when_the_catalog_has_changed(idle_admin, monkeypatch, made_once, key):
    builds = []

    def build_site(out, _trust, *, catalog, **_options):
        builds.append(shutil.copytree(catalog, out / "catalog"))

    def references():
        archive = zipfile.ZipFile(io.BytesIO(idle_admin.api.get("/api/v1/site.zip", buffered=True).data))
        return [archive.read(name) for name in archive.namelist() if name.endswith(".phasesign-ref")]

    monkeypatch.setattr("phasesign._site.build_site", build_site)
    assert references() == references() == []
    add_reference(idle_admin.desk.folder.catalog, reference := talker_reference(made_once, key))
    assert references() == references() == [reference]
    assert len(builds) == 2


def test_a_bad_video_fails_under_its_own_name(admin):
    job = admin.finished(admin.upload(name="notes.mp4").json["id"])
    assert (job["state"], job["files"], admin.stored_files()) == ("failed", {}, [])
    assert job["error"]["cause"].startswith("notes.mp4 ")
    assert admin.api.get(f"/api/v1/jobs/{job['id']}/video").status_code == 409


def test_an_unexpected_fault_is_not_shown_and_stops_no_other_job(admin, monkeypatch):
    monkeypatch.setattr("phasesign._admin.work.sign", lambda *_, **__: {}["internal detail"])
    for job_id in [admin.upload().json["id"] for _ in range(2)]:
        assert admin.finished(job_id)["error"]["cause"] == "Signing failed unexpectedly."


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"data": b""}, "empty"),
        ({"message": "x" * 65}, "64"),
        ({"mode": "other"}, "no mode"),
        ({"survive": "-vf hflip"}, "no channel"),
        ({"description": "x" * 10_001}, "description"),
    ],
)
def test_a_bad_request_makes_no_job(idle_admin, fields, words):
    answer = idle_admin.upload(**fields)
    assert (answer.status_code, idle_admin.stored_files()) == (400, [])
    assert words in answer.json["error"]["cause"]


def test_a_full_disk_refuses_the_upload(idle_admin, monkeypatch):
    def no_room(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("phasesign._admin.desk.atomic_output", no_room)
    answer = idle_admin.upload()
    assert (answer.status_code, idle_admin.stored_files()) == (503, [])
    assert "No space" in answer.json["error"]["cause"]


def test_no_channel_differs_from_the_default(idle_admin):
    assert (idle_admin.upload().json["survive"], idle_admin.upload(survive="").json["survive"]) == (None, [])


def test_jobs_are_listed_newest_first_in_pages(idle_admin, monkeypatch):
    monkeypatch.setattr("phasesign._admin.actions.JOBS_PER_PAGE", 2)
    ids = [idle_admin.upload().json["id"] for _ in range(3)]
    first = idle_admin.api.get("/api/v1/jobs").json
    second = idle_admin.api.get(first["next"]).json
    assert ([job["id"] for job in first["jobs"] + second["jobs"]], second["next"]) == (ids[::-1], None)
    assert idle_admin.api.get(f"/api/v1/jobs?page={10**30}").json["jobs"] == []


def test_a_running_job_shows_progress_and_can_be_deleted(tmp_path, key, short_video):
    signer = HeldSigner(key)
    with open_admin(tmp_path, signer) as admin:
        try:
            job_id = admin.upload(short_video.read_bytes()).json["id"]
            wait_until(signer.reached.is_set)
            job = admin.job(job_id)
            deleted = admin.api.delete(f"/api/v1/jobs/{job_id}")
        finally:
            signer.released.set()
        assert (job["state"], deleted.status_code) == ("running", 204)
        assert job["progress"]["stage"]
        wait_until(lambda: not admin.desk.store.oldest_in(State.HIDDEN))
        assert (admin.api.get("/api/v1/jobs").json["jobs"], admin.stored_files()) == ([], [])


def test_a_start_settles_whatever_a_kill_left(tmp_path, key):
    with open_admin(tmp_path, key, working=False) as admin:
        once, twice, deleting = (admin.upload().json["id"] for _ in range(3))
        admin.desk.store.move(once, State.QUEUED, State.RUNNING, starts=1)
        admin.desk.store.move(twice, State.QUEUED, State.RUNNING, starts=2)
        admin.desk.store.hide(deleting)
    with open_admin(tmp_path, key) as admin:
        assert admin.finished(once)["error"]["cause"].startswith("clip.mp4 ")  # It ran again.
        assert "went down twice" in admin.finished(twice)["error"]["cause"]
        assert admin.stored_files() == []


def test_a_waiting_job_is_not_signed_with_a_new_key(tmp_path, key, other_key):
    with open_admin(tmp_path, key, working=False) as admin:
        job_id = admin.upload().json["id"]
    with open_admin(tmp_path, other_key) as admin:
        assert "key has changed" in admin.finished(job_id)["error"]["cause"]


def test_the_frozen_database_still_opens(tmp_path, key):
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database:
        database.executescript((Path(__file__).parents[1] / "release/frozen/admin-schema-1.sql").read_text())
    with open_admin(tmp_path, key, working=False) as admin:
        queued, failed, done = admin.api.get("/api/v1/jobs").json["jobs"]
        assert [job["state"] for job in (queued, failed, done)] == ["queued", "failed", "done"]
        assert (done["message"], done["result"]["psnr_target"]) == ("Desk 2026-12-20", 42)
        admin.log_in()
        assert "Failed crf28" in admin.browser.get(f"/jobs/{done['id']}").text
        assert "notes.txt is not a video." in admin.browser.get(f"/jobs/{failed['id']}").text
        assert admin.upload().status_code == 202


def test_a_newer_or_damaged_database_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "newer")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(SetupError, match="newer phasesign"):
        Store(tmp_path / "newer")
    shutil.copy(__file__, tmp_path / "damaged")
    with pytest.raises(SetupError, match="not a database"):
        Store(tmp_path / "damaged")
