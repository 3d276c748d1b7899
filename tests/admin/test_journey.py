"""From the publisher's upload to the viewer's verdict, in Chromium."""

import zipfile

import pytest
from playwright.sync_api import expect

from tests.admin.support import serve_admin
from tests.batch.support import tiny_video
from tests.browser.chromium import launched
from tests.browser.hosting import Host
from tests.browser.visitor import PATIENCE_MS, Visitor
from tests.support.media import ffmpeg

MESSAGE = "<b>Desk</b> 新闻"


@pytest.fixture
def browser():
    with launched() as browser:
        yield browser


def download(page, link, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=link).click()
    started.value.save_as(folder / started.value.suggested_filename)
    return folder / started.value.suggested_filename


def test_upload_download_reencode_and_verify(browser, tmp_path, key, made_once):
    page = browser.new_page()
    page.set_default_timeout(PATIENCE_MS)
    script_errors = []
    page.on("pageerror", script_errors.append)
    with serve_admin(tmp_path, key) as server:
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
        site = download(page, "Verifier site", tmp_path)
        page.once("dialog", lambda dialog: dialog.accept())
        page.get_by_role("button", name="Delete").click()
        page.get_by_text("Videos that you sign are listed here.").wait_for()
    assert script_errors == []

    ffmpeg("-i", video, "-c:v", "libx264", "-crf", "23", tmp_path / "repost.mp4")
    with Host(tmp_path / "host") as host, zipfile.ZipFile(site) as archive:
        archive.extractall(host.folder)
        assert [path.read_bytes() for path in host.folder.rglob("*.phasesign-ref")] == [
            reference.read_bytes()
        ]
        visitor = Visitor(browser, host.url)
        assert visitor.check(tmp_path / "repost.mp4") == "VERIFIED"
        assert MESSAGE in visitor.text("body")
