"""Play a video in Chromium and record it with MediaRecorder, as web editors and uploaders do."""

import base64
from contextlib import closing
from pathlib import Path

from playwright.sync_api import sync_playwright

from ..chromium import chromium_on_path

_RECORD = """async () => {
  const video = document.querySelector("video");
  video.src = URL.createObjectURL(document.querySelector("input").files[0]);
  await new Promise((resolve, reject) => { video.oncanplaythrough = resolve; video.onerror = reject; });
  const recorder = new MediaRecorder(video.captureStream());
  const recorded = new Promise((resolve) => { recorder.ondataavailable = (event) => resolve(event.data); });
  video.onended = () => recorder.state === "recording" && recorder.stop();
  recorder.start();
  await video.play();
  const reader = new FileReader();
  reader.readAsDataURL(await recorded);
  return new Promise((resolve) => { reader.onload = () => resolve(reader.result); });
}"""


def record(video: Path, output: Path) -> None:
    """It runs in real time, and drops frames on a busy machine."""
    options = ["--autoplay-policy=no-user-gesture-required"]
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=chromium_on_path(), args=options)) as browser,
    ):
        page = browser.new_page()
        page.set_content('<input type="file"><video width="320"></video>')
        page.set_input_files("input", video)
        output.write_bytes(base64.b64decode(page.evaluate(_RECORD).rpartition("base64,")[2]))
