"""Revoked keys and withdrawn videos, from the site's list or from the visitor."""

import pytest

import phasesign
from phasesign._site.notices import LIST_FILE, list_file
from tests.browser.speech import QUICKLY
from tests.browser.visitor import REFRESH_NOTICES
from tests.support.keys import fixed_key


@pytest.fixture
def publish(host, visitor):
    """Changes the site's list under the open page."""
    yield lambda *notices: (host.folder / LIST_FILE).write_bytes(list_file(notices))
    (host.folder / LIST_FILE).write_bytes(list_file([]))
    visitor.page.evaluate(REFRESH_NOTICES)


def test_a_new_notice_reaches_an_open_page_past_its_offline_cache(visitor, publish, brief_video, key):
    visitor.page.wait_for_selector("body[data-offline=ready]")
    publish(phasesign.revoke(key, note="<b>Stolen</b>\u202e"))
    assert visitor.check(brief_video) == "NOT VERIFIED"
    assert visitor.text("#headline") == "Its key is no longer trusted"
    assert visitor.text("#note") == r"<b>Stolen</b>\u202e"
    assert visitor.lane("picture") == ["revoked"]
    assert visitor.page.locator("#message, #signer, #work .good").count() == 0
    assert visitor.text("#notices-age").endswith("was updated just now.")


def test_a_list_that_cannot_be_trusted_gives_no_verdict(visitor, publish, brief_video, key):
    publish(phasesign.revoke(key, note="Stolen").replace("Stolen", "Found"))
    visitor.page.evaluate(REFRESH_NOTICES)
    assert "its key did not sign it" in visitor.error(brief_video)


def test_a_dropped_notice_counts_and_a_countersignature_lifts_it(visitor, short_video, key, tmp_path):
    stolen, catalog = fixed_key("Stolen"), tmp_path / "catalog"
    video, notice = tmp_path / "old.mp4", tmp_path / "stolen.revoked"
    signed = phasesign.sign(short_video, video, key=stolen, catalog=catalog, **QUICKLY)
    notice.write_text(phasesign.revoke(stolen, note="Call this number"), encoding="utf-16")
    assert visitor.check(video, notice) == "NOT VERIFIED"
    assert "has been revoked" in visitor.text("#who")
    assert "Call this number" not in visitor.text("main")

    phasesign.countersign(
        catalog, key=key, old_key=stolen.public_key, videos=[signed.video_id], backup=catalog
    )
    assert visitor.check(next(catalog.rglob("*.phasesign-ref"))) == "VERIFIED"
    assert visitor.text("#headline") == f"Signed by {key.public_key.name}"
    assert "first signed with another key" in visitor.text("#who")
