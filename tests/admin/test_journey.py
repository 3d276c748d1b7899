"""From the publisher's upload to the viewer's verdict, in Chromium."""

import shutil
import zipfile

import pytest
from PIL import Image
from playwright.sync_api import expect

from phasesign import SigningKey
from phasesign._admin.database import Database
from tests.admin.support import serve_admin
from tests.batch.support import tiny_video
from tests.browser.chromium import launched
from tests.browser.hosting import Host
from tests.browser.visitor import PATIENCE_MS, Visitor
from tests.release.support import FINISHED_JOB, FROZEN, KEY, WAITING_JOB
from tests.support.media import ffmpeg

MESSAGE, NOTE, NAME = "<b>Desk</b> 新闻", "<i>Wrong</i> day", "The <u>Daily</u>"


@pytest.fixture
def browser():
    with launched() as browser:
        yield browser


def download(page, link, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=link).click()
    started.value.save_as(folder / started.value.suggested_filename)
    return folder / started.value.suggested_filename


def test_sign_one_video_withdraw_an_old_one_and_publish(browser, tmp_path, made_once):
    data = shutil.copytree(FROZEN / "admin", tmp_path / "phasesign-admin")
    Database(data / "jobs.sqlite").change("DELETE FROM jobs WHERE id = ?", WAITING_JOB)
    Image.new("RGB", (24, 12), "teal").save(tmp_path / "logo.png")
    page = browser.new_page()
    page.set_default_timeout(PATIENCE_MS)
    script_errors = []
    page.on("pageerror", script_errors.append)
    with serve_admin(tmp_path, SigningKey.load(KEY), "--name", NAME, "--logo", "logo.png") as server:
        page.goto(server.url)
        page.get_by_label("Token").fill(server.token)
        page.get_by_role("button", name="Log in").click()

        page.get_by_label("Message").fill(MESSAGE)
        expect(page.locator("#message-size")).to_have_text("18 of 64 bytes.")
        page.set_input_files("#video", {"name": "empty.mp4", "mimeType": "video/mp4", "buffer": b""})
        page.get_by_role("button", name="Sign", exact=True).click()
        assert "empty" in page.get_by_role("alert").inner_text()

        page.set_input_files("#video", tiny_video(made_once))
        page.get_by_role("button", name="Sign", exact=True).click()
        outcome = page.wait_for_selector("#job:is([data-state=done], [data-state=failed])").inner_text()
        assert "It survived crf28." in outcome and "Passed" in outcome
        expect(page.get_by_text(MESSAGE)).to_be_visible()
        widths = "frames => Promise.all(frames.map(frame => frame.decode().then(() => frame.naturalWidth)))"
        assert page.eval_on_selector_all(".frames img", widths) == [320, 320]
        video = download(page, "Download video", tmp_path)
        assert download(page, "Download manifest", tmp_path).name == f"{video.name}.phasesign.json"
        reference = download(page, "Download reference", tmp_path)

        page.get_by_role("link", name="All jobs").click()
        page.on("dialog", lambda dialog: dialog.accept())
        for name in ("clip.mp4", "tiny-job.mp4"):
            page.get_by_role("button", name=f"Delete {name}").click()
            expect(page.get_by_role("link", name=name)).to_have_count(0)
        page.get_by_text("Videos that you sign are listed here.").wait_for()

        page.get_by_role("link", name="Record").click()
        page.get_by_role("link", name="clip.mp4").click()
        page.get_by_label("Note").fill(NOTE)
        page.get_by_role("button", name="Withdraw").click()
        page.get_by_text(NOTE).wait_for()
        site = download(page, "Verifier site", tmp_path)
        page.close()
    assert script_errors == []

    ffmpeg("-i", video, "-c:v", "libx264", "-crf", "23", tmp_path / "repost.mp4")
    with Host(tmp_path / "host") as host, zipfile.ZipFile(site) as archive:
        archive.extractall(host.folder)
        assert [path.read_bytes() for path in host.folder.glob("catalog/**/*.phasesign-ref")] == [
            reference.read_bytes()
        ]
        visitor = Visitor(browser, host.url)
        assert visitor.check(tmp_path / "repost.mp4") == "VERIFIED"
        assert MESSAGE in visitor.text("body")
        assert visitor.check(FROZEN / "admin/jobs" / FINISHED_JOB / "signed.mp4") == "NOT VERIFIED"
        assert NOTE in visitor.text("body") and NAME in visitor.text("header")
        assert visitor.page.eval_on_selector("header img[src*=logo]", "logo => logo.naturalWidth") == 24
