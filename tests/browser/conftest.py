from contextlib import closing

import pytest

from phasesign._site import build_site
from tests.browser.chromium import launched
from tests.browser.hosting import Host
from tests.browser.speech import SAME_PICTURES, babble, sign
from tests.browser.visitor import Visitor
from tests.support.media import ffmpeg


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
    """At a site that trusts no key. Only test_keys.py goes there, so only one test process opens it."""
    yield from _lend(shared_stranger)


@pytest.fixture(scope="package")
def brief_video(made_once, short_video, key):
    """One signed span, with sound throughout and no manifest: the quickest thing that verifies."""
    parts = ("-i", short_video, babble(3), SAME_PICTURES, "-map 1:a -ac 2")
    return made_once("brief.mp4", lambda path: sign(key, path, *parts))


@pytest.fixture(scope="package")
def spoken(made_once, source_video, key):
    """Three spans, with sound throughout."""
    parts = ("-i", source_video, babble(12), "-map 0:v -map 1:a -ac 2 -s 384x216 -preset ultrafast -crf 16")
    return made_once("spoken.mp4", lambda path: sign(key, path, *parts))


@pytest.fixture(scope="package")
def unsigned_video(made_once, short_video):
    """Short, because the search for a mark is slow."""
    options = ("-an -t 1 -s 256x144 -preset ultrafast",)
    return made_once("unsigned.mp4", lambda path: ffmpeg("-i", short_video, *options, path))


@pytest.fixture
def key_file(tmp_path, key):
    path = tmp_path / "publisher.pub"
    path.write_text(key.public_key.to_line() + "\n", encoding="utf-8")
    return path
