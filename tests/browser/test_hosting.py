"""Offline use, new builds, and that nothing leaves the device."""

from contextlib import closing

from phasesign._site import Sample, build_site
from tests.browser.hosting import SUB_PATH, Host
from tests.browser.visitor import Visitor
from verifier_core import PublicKey

TAKE_UPDATE = """async () => {
    const changed = new Promise((resolve) => (navigator.serviceWorker.oncontrollerchange = resolve));
    await (await navigator.serviceWorker.ready).update();
    await changed;
}"""


def assert_confined(visitor, folder):
    attempt = "(url) => fetch(url, { mode: 'no-cors' }).then(() => 'sent', () => 'blocked')"
    with Host(folder) as other:
        assert visitor.page.evaluate(attempt, other.url) == "blocked"
        assert visitor.worker.evaluate(attempt, other.url) == "blocked"
        assert other.requests == []
        with visitor.context.new_page() as unguarded:
            unguarded.goto(other.url.removesuffix(f"{SUB_PATH}/"))
            assert unguarded.evaluate(attempt, other.url) == "sent"


def test_a_new_build_is_taken_and_then_works_offline(chromium, tmp_path, key, other_key, brief_video):
    with Host(tmp_path) as host:
        build_site(host.folder, [other_key.public_key])
        visitor = Visitor(chromium, host.url)
        visitor.page.wait_for_selector("body[data-offline=ready]")

        # The key is replaced, and so is the assets' folder. The very next visit must show it.
        build_site(host.folder, [key.public_key], sample=Sample(brief_video, brief_video, key.public_key))
        visitor.page.reload()
        visitor.page.wait_for_selector("#trust-summary span")
        assert visitor.page.locator("#key-list .key-id").all_text_contents() == [key.public_key.key_id]
        visitor.page.evaluate(TAKE_UPDATE)

    with closing(visitor):
        visitor.context.new_cdp_session(visitor.page).send("Network.clearBrowserCache")
        visitor.page.reload()
        assert visitor.check(brief_video) == "VERIFIED"
        visitor.start_over()
        visitor.page.get_by_role("button", name="Signed sample").click()
        assert visitor.verdict() == "VERIFIED"
        assert visitor.errors == []
        assert_confined(visitor, tmp_path)


def test_the_page_can_be_installed(visitor):
    visitor.page.wait_for_selector("body[data-offline=ready]")
    session = visitor.context.new_cdp_session(visitor.page)
    assert session.send("Page.getAppManifest")["errors"] == []
    obstacles = session.send("Page.getInstallabilityErrors")["installabilityErrors"]
    assert {obstacle["errorId"] for obstacle in obstacles} <= {"in-incognito"}


def test_the_page_asks_only_for_its_own_files(visitor, host, brief_video):
    assert visitor.check(brief_video) == "VERIFIED"
    fetched = {(method, url) for method, url in visitor.requests if not url.startswith("blob:")}
    own_files = {host.url + path.relative_to(host.folder).as_posix() for path in host.folder.rglob("*")}
    assert any(url.endswith(".wasm") for _, url in fetched)
    assert fetched <= {("GET", url) for url in {host.url, *own_files}}


def test_the_policy_stops_page_and_worker_from_reaching_another_origin(visitor, tmp_path):
    assert_confined(visitor, tmp_path)


def test_opened_from_disk_it_explains_how_to_serve_it(chromium, host):
    with closing(Visitor(chromium, (host.folder / "index.html").as_uri())) as visitor:
        assert "http.server" in visitor.page.wait_for_selector("#from-file").inner_text()
        assert not visitor.page.is_visible("#choose")


def test_a_missing_runtime_is_an_error_and_a_key_name_stays_text(chromium, tmp_path, key, brief_video):
    name = "</script><img src=x> __ASSETS__"
    with Host(tmp_path) as host:
        build_site(host.folder, [PublicKey(key.public_key.raw, name)])
        next(host.folder.rglob("*.wasm")).unlink()
        with closing(Visitor(chromium, host.url)) as visitor:
            assert "could not be loaded" in visitor.error(brief_video)
            assert visitor.text("#trust-summary strong") == name
