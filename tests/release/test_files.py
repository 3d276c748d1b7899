"""Files that the release wrote must always open, whole. Never write them anew: add to them."""

import json

import pytest

import phasesign
from tests.release.support import FINISHED_JOB, FROZEN, PUBLIC_KEY, WAITING_JOB

# The key is the first test vector of RFC 8032, and this is its signature of the empty message.
SIGNATURE = (
    "e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e06522490155"
    "5fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b"
)


def assert_verifies(video, message, description):
    report = phasesign.verify(video, keys=phasesign.load_public_keys(PUBLIC_KEY))
    assert report.verdict is phasesign.Verdict.VERIFIED
    assert (report.message, report.description, report.byte_identical) == (message, description, True)


def download_signed(admin, job, folder):
    (folder / "a.mp4").write_bytes(admin.download(job["files"]["video"]))
    (folder / "a.mp4.phasesign.json").write_bytes(admin.download(job["files"]["manifest"]))
    return folder / "a.mp4"


@pytest.mark.parametrize(("name", "passphrase"), [("v1-plain.json", None), ("v1-encrypted.json", "café")])
def test_a_private_key_opens_and_signs(name, passphrase):
    key = phasesign.SigningKey.load(FROZEN / "keys" / name, passphrase)
    assert key.sign(b"").hex() == SIGNATURE
    assert key.public_key.to_line() == PUBLIC_KEY.read_text().strip()


def test_a_finished_batch_is_not_signed_again(batch_rerun, batch_folder):
    statuses = {file["source"]: file["status"] for file in json.loads(batch_rerun.stdout)["files"]}
    assert statuses["clip.mp4"] == "unchanged"
    video = batch_folder / "out/clip.mp4"
    assert video.read_bytes() == (FROZEN / "batch/out/clip.mp4").read_bytes()
    assert_verifies(video, "Frozen batch", "Written by the first release.")


def test_a_finished_job_reads_as_it_did(released_admin):
    def within(then, now):
        if isinstance(then, dict):
            return {name: within(value, now[name]) for name, value in then.items()}
        return [within(*pair) for pair in zip(then, now, strict=True)] if isinstance(then, list) else now

    released = json.loads((FROZEN / "admin-finished-job.json").read_text())
    assert within(released, released_admin.job(FINISHED_JOB)) == released


def test_a_finished_job_downloads_and_verifies(released_admin, tmp_path):
    job = released_admin.job(FINISHED_JOB)
    for frame in ("before", "after"):
        stored = FROZEN / "admin/jobs" / FINISHED_JOB / f"{frame}.png"
        assert released_admin.download(job["files"][frame]) == stored.read_bytes()
    video = download_signed(released_admin, job, tmp_path)
    assert_verifies(video, "Finished", "Written by the first release.")


def test_a_waiting_job_is_signed_after_start_up(released_admin, tmp_path):
    job = released_admin.job_once_it_has(WAITING_JOB, "result", "error")
    assert (job["state"], job["error"], job["survive"]) == ("done", None, [])
    assert_verifies(download_signed(released_admin, job, tmp_path), "Waiting", "Signed after a restart.")
