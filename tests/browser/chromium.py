"""Start the Chromium on PATH. Without one, the test fails."""

from contextlib import closing, contextmanager

from playwright.sync_api import sync_playwright

from bench.chromium import chromium_on_path


@contextmanager
def launched():
    program = chromium_on_path()
    assert program, "Install Chromium (Debian: chromium)."
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=program)) as browser,
    ):
        yield browser
