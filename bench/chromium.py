"""Find the system's Chromium."""

import shutil


def chromium_on_path() -> str | None:
    return shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
