"""Measure the verifier page in Chromium."""

import gzip
import json
import statistics
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import BrowserContext, Page, Playwright, sync_playwright

from phasesign._keys import load_public_keys
from phasesign._site import build_site
from phasesign._site.runtime import NUMPY_FILE, published_files

from ..chromium import chromium_on_path
from ..workspace import Result
from .files import Trial

_MEMORY_SAMPLE_MS = 250

# The floor: Pyodide as published, in a worker, loading and importing NumPy as its manual says.
_BARE_PAGE = """<!doctype html><body><script>
new Worker("worker.js", { type: "module" }).onmessage = () => (document.body.dataset.engine = "ready");
</script>"""
_BARE_WORKER = """
import { loadPyodide } from "./pyodide.mjs";
const indexURL = new URL(".", location).href;
const pyodide = await loadPyodide({ indexURL, packageBaseUrl: indexURL, packages: ["numpy"] });
pyodide.runPython("import numpy");
postMessage("ready");
"""
# Times are taken inside the page, so that the driver's round trips are left out.
_STOPWATCH = """
window.moments = {};
addEventListener("change", () => (moments = { given: performance.now() }), true);
const signs = { ready: "[data-engine=ready]", span: "#stretches li", done: "[data-verdict], [data-error]" };
new MutationObserver(() => {
  for (const [name, selector] of Object.entries(signs)) {
    if (document.querySelector(selector)) moments[name] ??= performance.now();
  }
}).observe(document, { subtree: true, childList: true, attributeFilter: ["data-engine"] });
"""
# The other floor: the same library decodes the pictures and the sound, and nothing looks at them.
_DECODE = """async (picker) => {
  const bunny = await import(new URL("../vendor/mediabunny.js", document.querySelector("script[src]").src));
  const start = performance.now();
  const source = new bunny.BlobSource(picker.files[0]);
  const input = new bunny.Input({ source, formats: bunny.ALL_FORMATS });
  const [pictures, sound] = [await input.getPrimaryVideoTrack(), await input.getPrimaryAudioTrack()];
  const sinks = [new bunny.VideoSampleSink(pictures, { hardwareAcceleration: "prefer-software" })];
  if (sound) sinks.push(new bunny.AudioSampleSink(sound));
  await Promise.all(sinks.map(async (sink) => {
    for await (const sample of sink.samples()) sample.close();
  }));
  return (performance.now() - start) / 1000;
}"""


@contextmanager
def _host(root: Path) -> Iterator[tuple[str, list[Path]]]:
    """Yields the address, and the list of files sent in full so far."""
    sent: list[Path] = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
            if code == 200:
                path = Path(self.translate_path(self.path))
                sent.append(path / "index.html" if path.is_dir() else path)

        def log_message(self, format: str, *args: Any) -> None:
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = 64

    with Server(("127.0.0.1", 0), partial(Handler, directory=str(root))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", sent
        finally:
            server.shutdown()


def _write_bare_page(folder: Path) -> None:
    folder.mkdir()
    for name, data in published_files().items():
        (folder / name).write_bytes(data)
    (folder / "numpy.whl").rename(folder / NUMPY_FILE)
    (folder / "index.html").write_text(_BARE_PAGE, encoding="utf-8")
    (folder / "worker.js").write_text(_BARE_WORKER, encoding="utf-8")


@contextmanager
def _browser(playwright: Playwright, profile: Path) -> Iterator[BrowserContext]:
    """With a profile on disk, since a private window's caches are smaller than a visitor's."""
    program = chromium_on_path()
    with closing(playwright.chromium.launch_persistent_context(profile, executable_path=program)) as context:
        context.set_default_timeout(3_600_000)
        context.add_init_script(_STOPWATCH)
        yield context


def _open(context: BrowserContext, url: str) -> Page:
    page = context.new_page()
    page.goto(url)
    page.wait_for_selector("[data-engine=ready]", state="attached")
    return page


def _start_seconds(context: BrowserContext, url: str) -> float:
    with _open(context, url) as page:
        return float(page.evaluate("moments.ready")) / 1000


def _time_check(page: Page, video: Path) -> dict[str, Any]:
    page.set_input_files("input[type=file]", video)
    result = page.wait_for_selector("[data-verdict], [data-error]")
    if result is None or not (verdict := result.get_attribute("data-verdict")):
        raise SystemExit(f"The page could not check {video}: {page.inner_text('[data-error]')}")
    moments = page.evaluate("moments")
    page.click("#findings summary")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download report").click()
    duration = json.loads(download.value.path().read_text(encoding="utf-8"))["duration"]
    seconds = (moments["done"] - moments["given"]) / 1000
    return {
        "verdict": verdict,
        "video_seconds": duration,
        "check_seconds": seconds,
        "times_real_time": duration / seconds,
        "first_span_seconds": (moments.get("span", moments["done"]) - moments["given"]) / 1000,
    }


def _bare_decoding_seconds(page: Page, video: Path) -> float:
    page.click("#restart")
    picker = page.evaluate_handle(
        "Object.assign(document.createElement('input'), { type: 'file' })"
    ).as_element()
    assert picker
    picker.set_input_files(video)
    return float(picker.evaluate(_DECODE))


def _memory_mb(browser: psutil.Process) -> tuple[float, float]:
    """Of the largest page's process, and of all the browser's. Shared pages are divided among their users."""
    page = total = 0.0
    for process in (browser, *browser.children(recursive=True)):
        with suppress(psutil.Error):
            memory = process.memory_full_info()
            size = getattr(memory, "pss", memory.uss) / 1e6
            total += size
            if "--type=renderer" in " ".join(process.cmdline()):
                page = max(page, size)
    return page, total


def _peak_memory(context: BrowserContext, url: str, video: Path) -> dict[str, float]:
    """In a run of its own, because sampling costs time."""
    browser = next(
        process
        for process in psutil.Process().children(recursive=True)
        if "--remote-debugging-pipe" in " ".join(process.cmdline())
    )
    samples = [_memory_mb(browser)]
    with _open(context, url) as page:
        page.set_input_files("input[type=file]", video)
        while not page.locator("[data-verdict], [data-error]").count():
            samples.append(_memory_mb(browser))
            page.wait_for_timeout(_MEMORY_SAMPLE_MS)
    pages, totals = zip(*samples, strict=True)
    return {"peak_page_mb": max(pages), "peak_browser_mb": max(totals), "empty_browser_mb": totals[0]}


def _timed_visit(context: BrowserContext, url: str, video: Path) -> Result:
    """The check is a page's first, after its warm-up."""
    with _open(context, url) as page:
        page.wait_for_selector("[data-warm]")
        return _time_check(page, video) | {"bare_decoding_seconds": _bare_decoding_seconds(page, video)}


def checking(trial: Trial) -> Result:
    catalog, video = trial.source.with_suffix(".catalog"), trial.signed
    trial.sign_once(catalog)
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        root, profile, keys = Path(name) / "www", Path(name) / "profile", load_public_keys(trial.public_key)
        build_site(root / "site", keys)
        build_site(root / "catalog", keys, catalog=catalog)
        _write_bare_page(root / "bare")
        with _host(root) as (address, sent), _browser(playwright, profile) as context:
            site, bare = f"{address}site/", f"{address}bare/"
            with _open(context, site) as page:
                page.wait_for_selector("[data-offline=ready]")
            download = sum(len(gzip.compress(path.read_bytes(), 6)) for path in sent)

            _start_seconds(context, bare)
            visits = [
                {
                    "ready_seconds": _start_seconds(context, site),
                    "bare_pyodide_seconds": _start_seconds(context, bare),
                }
                | _timed_visit(context, site, video)
                for _ in range(trial.rounds)
            ]
            memory = _peak_memory(context, site, video)
            with _open(context, f"{address}catalog/") as page:
                compared = _time_check(page, video)
    return {
        **{field: statistics.median_low(visit[field] for visit in visits) for field in visits[0]},
        "times_real_time_with_a_reference": compared["times_real_time"],
        "first_download_gzip_mb": download / 1e6,
        **memory,
    }
