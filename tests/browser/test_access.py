from playwright.sync_api import expect

from tests.browser.axe import auditor


def test_a_refused_file_with_a_long_name(visitor, tmp_path):
    (tmp_path / f"{'long' * 40}.txt").write_text("Not a video.")
    visitor.error(*tmp_path.iterdir())
    auditor(visitor.page)("#refusals")


def test_the_keyboard_is_enough_and_the_result_is_announced(visitor, brief_video):
    page = visitor.page
    # The wait for focus also gives Playwright time to begin catching file choosers.
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Tab")
        expect(page.get_by_role("button", name="Choose a video")).to_be_focused()
        page.keyboard.press("Enter")
    chooser.value.set_files(brief_video)
    assert visitor.verdict() == "VERIFIED"
    expect(page.locator("#headline")).to_be_focused()
    expect(page.get_by_role("status")).to_contain_text("Verified. Signed by")
    auditor(page)()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Who signed this video?")).to_be_focused()
