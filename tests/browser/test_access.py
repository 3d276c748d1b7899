from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from phasesign._storage.download import NpmPackage, read_npm

AXE = NpmPackage("axe-core", "4.14.1", "e6b0ce02b84d892e2e33e403485e7f3d6c29e2be6df65daf44d89ba564139745")
FINDINGS = """async () => (await axe.run({ preload: false })).violations
    .map(({ id, nodes }) => `${id}: ${nodes.map((node) => node.target)}`)"""


@pytest.fixture
def audit(visitor):
    """Checks the present state: light on a desktop, and dark on a narrow phone."""
    page = visitor.page
    page.evaluate(read_npm(AXE, ["axe.min.js"])["axe.min.js"].decode())

    def run():
        page.eval_on_selector_all("details", "folds => folds.forEach((fold) => (fold.open = true))")
        for scheme, width in (("dark", 360), ("light", 1200)):
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size({"width": width, "height": 860})
            assert page.evaluate(FINDINGS) == []
            assert page.evaluate("document.documentElement.scrollWidth") <= width

    return run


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
