from contextlib import closing

import pytest

import phasesign
from phasesign._site import build_site
from tests.browser.chromium import launched
from tests.browser.hosting import Host
from tests.browser.visitor import Visitor
from tests.support.media import MESSAGE


@pytest.fixture(scope="package")
def chromium():
    with launched() as browser:
        yield browser


@pytest.fixture(scope="package")
def host(tmp_path_factory, key):
    """A publisher's site: it trusts `key`."""
    with Host(tmp_path_factory.mktemp("host")) as server:
        build_site(server.folder, [key.public_key])
        yield server


@pytest.fixture(scope="package")
def keyless_host(tmp_path_factory):
    with Host(tmp_path_factory.mktemp("keyless")) as server:
        build_site(server.folder)
        yield server


# Python takes seconds to start, so each site's page is shared.
@pytest.fixture(scope="package")
def shared_visitor(chromium, host):
    with closing(Visitor(chromium, host.url)) as shared:
        yield shared


@pytest.fixture(scope="package")
def shared_stranger(chromium, keyless_host):
    with closing(Visitor(chromium, keyless_host.url)) as shared:
        yield shared


def _lend(shared):
    shared.wait_until_ready()
    shared.start_over()
    shared.errors.clear()
    yield shared
    assert shared.errors == []


@pytest.fixture
def visitor(shared_visitor):
    """At the publisher's site."""
    yield from _lend(shared_visitor)


@pytest.fixture
def stranger(shared_stranger):
    """At a site that trusts no key."""
    yield from _lend(shared_stranger)


@pytest.fixture(scope="package")
def brief_video(made_once, short_video, key):
    """One signed span, with no manifest: the quickest thing that verifies."""

    def make(path):
        signed = phasesign.sign(short_video, path, key=key, message=MESSAGE, preset="veryfast", force=True)
        signed.manifest_path.unlink()

    return made_once("brief.mp4", make)


@pytest.fixture
def key_file(tmp_path, key):
    path = tmp_path / "publisher.pub"
    path.write_text(key.public_key.to_line() + "\n", encoding="utf-8")
    return path
