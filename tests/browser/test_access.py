from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.browser.axe import auditor


@pytest.fixture
def audit(visitor):
    return auditor(visitor.page)


def test_the_front_page_with_keys_and_an_offer(visitor, audit, host, other_key):
    visitor.page.goto(f"{host.url}#key={quote(other_key.public_key.to_line())}")
    visitor.page.wait_for_selector("#offer")
    audit()
    visitor.page.get_by_role("button", name="trust it").click()
    audit()


def test_each_kind_of_result(
    visitor, audit, altered_video, short_video, paper_video, paper_manifest, tmp_path
):
    for files in ([altered_video], [short_video], [paper_video, paper_manifest]):
        visitor.check(*files)
        audit()
    (tmp_path / f"{'long' * 40}.mp4").write_text("Not a video.")
    visitor.error(*tmp_path.iterdir())
    audit()


def test_the_keyboard_is_enough_and_the_result_is_announced(visitor, audit, brief_video):
    page = visitor.page
    # The wait for focus also gives Playwright time to begin catching file choosers.
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Tab")
        expect(page.get_by_role("button", name="Choose a video")).to_be_focused()
        page.keyboard.press("Enter")
    chooser.value.set_files(brief_video)
    assert visitor.verdict() == "VERIFIED"
    expect(page.locator("#headline")).to_be_focused()
    expect(page.get_by_role("status")).to_contain_text("VERIFIED. Signed by")
    audit()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Who signed this video?")).to_be_focused()
