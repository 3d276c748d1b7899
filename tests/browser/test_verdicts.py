import json
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

import phasesign
from tests.browser.visitor import PATIENCE_MS, assert_agrees_with_python
from tests.support.media import MESSAGE, ffmpeg
from verifier_core import Part, Reason, SoundStatus, Status


def test_a_signed_video_verifies_in_one_step(visitor, signed_video, key):
    assert visitor.check(signed_video) == "VERIFIED"
    assert visitor.text("#headline") == f"Signed by {key.public_key.name}"
    assert visitor.text("#message") == MESSAGE
    assert visitor.text("#sound") == "It matches what was signed."
    assert "Subtitles" in visitor.text("#findings section:has(h2:text-is('Not checked'))")
    assert visitor.timeline() == ["verified"]


def test_a_reencoded_copy_verifies(visitor, reencoded_video):
    assert visitor.check(reencoded_video) == "VERIFIED"


def test_an_altered_video_shows_where_and_the_timeline_seeks(visitor, altered_video):
    assert visitor.check(altered_video) == "PARTLY VERIFIED"
    assert visitor.timeline() == ["verified", "altered", "verified"]
    page = visitor.page

    # The detector may take the rabbit for a face.
    page.get_by_role("button", name=re.compile("Altered The pictures( and a face)? differ")).press("Enter")
    assert page.eval_on_selector("#player", "player => player.currentTime") == pytest.approx(4, abs=0.3)
    track = page.locator("#track")
    track.click(position={"x": 0.75 * track.bounding_box()["width"], "y": 10})
    assert page.eval_on_selector("#player", "player => player.currentTime") == pytest.approx(9, abs=0.3)


def test_the_downloaded_report_is_the_clis(visitor, signed_video, signed_manifest, key_file):
    command = ["verify", signed_video, "--pub", key_file, "--manifest", signed_manifest, "--json"]
    program = "import sys; from phasesign._cli.main import main; sys.exit(main())"
    printed = subprocess.run(
        [sys.executable, "-c", program, *command], capture_output=True, check=True
    ).stdout
    visitor.give(signed_manifest, signed_video)

    def rounded(text):
        return json.loads(text, parse_float=lambda digits: round(float(digits), 3))

    report = rounded(json.dumps(visitor.report()))
    assert report == rounded(printed)
    assert report["byte_identical"] is True


def test_an_unsigned_video_is_not_called_fake(visitor, short_video):
    assert visitor.check(short_video) == "NOT VERIFIED"
    assert "does not mean that the video is fake" in visitor.text("[data-verdict]")
    assert "What to try" in visitor.text("#findings")
    assert visitor.page.locator("#message, #signer").count() == 0


def test_another_key_gives_no_message(stranger, brief_video, other_key, key, tmp_path):
    (tmp_path / "other.pub").write_text(other_key.public_key.to_line(), encoding="utf-8")
    assert stranger.check(brief_video, tmp_path / "other.pub") == "NOT VERIFIED"
    assert stranger.text("#headline") == "The signer is unknown"
    assert key.public_key.key_id in stranger.text("#findings")
    assert MESSAGE not in stranger.text("main")


def test_changed_pictures_are_not_credited_to_the_signer(visitor, brief_video, tmp_path, key):
    ffmpeg(
        "-i",
        brief_video,
        "-vf",
        "lutyuv=y=negval",
        "-preset",
        "veryfast",
        "-crf",
        "18",
        tmp_path / "fake.mp4",
    )
    assert assert_agrees_with_python(visitor, tmp_path / "fake.mp4", key)["reason_code"] == "pictures-differ"
    assert key.public_key.name not in visitor.text("[data-verdict]")


def test_paper_mode_verifies_and_looks_weaker(visitor, paper_video, paper_manifest, tmp_path):
    assert visitor.check(paper_video, paper_manifest) == "VERIFIED"
    assert "The pictures were not checked" in visitor.text("[data-verdict]")
    assert visitor.page.locator("#work .good").count() == 0

    ffmpeg("-i", paper_video, "-an", "-preset", "veryfast", "-crf", "23", tmp_path / "copy.mp4")
    assert visitor.check(tmp_path / "copy.mp4") == "VERIFIED"


def test_a_wrong_nonce_does_not_verify(visitor, paper_video, paper_manifest, tmp_path):
    manifest = json.loads(paper_manifest.read_text(encoding="utf-8"))
    manifest["nonce"] = manifest["nonce"][::-1]
    (tmp_path / "wrong.json").write_text(json.dumps(manifest), encoding="utf-8")
    assert visitor.check(paper_video, tmp_path / "wrong.json") == "NOT VERIFIED"


def test_a_manifest_left_from_the_last_video_does_not_spoil_the_next(
    visitor, paper_video, paper_manifest, brief_video
):
    visitor.give(paper_video, paper_manifest)
    expect(visitor.page.locator("#manifest")).to_be_visible(timeout=PATIENCE_MS)
    assert visitor.check(brief_video) == "VERIFIED"


def test_the_samples_show_both_outcomes(stranger):
    """If this fails after a change of format, run tools/make_sample.py."""
    stranger.page.get_by_role("button", name="Signed sample").click()
    assert stranger.verdict() == "VERIFIED"
    assert "This is a sample" in stranger.text("[data-verdict]")
    stranger.page.get_by_role("button", name="Check another video").click()
    stranger.page.get_by_role("button", name="Altered sample").click()
    assert stranger.verdict() == "PARTLY VERIFIED"
    assert stranger.timeline() == ["verified", "altered", "verified"]


def test_the_samples_key_does_not_vouch_for_a_visitors_video(visitor, host):
    visitor.page.get_by_role("button", name="Signed sample").click()
    visitor.page.wait_for_selector("#viewer")
    assert visitor.check(next(host.folder.glob("assets-*/sample/signed.mp4"))) == "NOT VERIFIED"


def test_spans_appear_while_checking_and_cancel_stops_it(visitor, signed_video, brief_video, tmp_path):
    ffmpeg("-stream_loop", "60", "-i", signed_video, "-an", "-c", "copy", tmp_path / "long.mp4")
    visitor.give(tmp_path / "long.mp4")
    visitor.page.wait_for_selector("#stretches [data-status=verified]")
    assert 0 < visitor.page.eval_on_selector("progress", "bar => bar.value") < 1
    assert visitor.page.locator("[data-verdict]").count() == 0

    visitor.page.get_by_role("button", name="Cancel").click()
    expect(visitor.page.get_by_role("button", name="Choose a video")).to_be_visible()
    assert visitor.check(brief_video) == "VERIFIED"
    assert visitor.text("#video-name") == brief_video.name


def test_markup_and_direction_marks_stay_text(stranger, short_video, tmp_path):
    signer = phasesign.SigningKey.generate("</script><img src=x>\u202e")
    video = tmp_path / "<b>\u202e4pm.mp4"
    message = "<img src=x>\u202e\nשלם"
    phasesign.sign(short_video, video, key=signer, message=message, survive=[], preset="veryfast")
    stranger.paste_key(signer.public_key.to_line())
    stranger.page.wait_for_selector("#key-list li")

    assert stranger.check(video) == "VERIFIED"
    assert stranger.text("#message") == r"<img src=x>\u202e\nשלם"
    assert stranger.text("#signer") == r"</script><img src=x>\u202e"
    assert stranger.text("#video-name") == r"<b>\u202e4pm.mp4"
    assert stranger.page.locator("main img, main b").count() == 0
    assert stranger.report()["message"] == message


def test_every_status_and_reason_has_words(visitor):
    missing = visitor.page.evaluate(
        """async ([statuses, reasons, sounds, parts]) => {
            const words = await import(new URL("wording.js", document.querySelector("script[src]").src));
            const blank = { spans: [], warnings: [] };
            const say = (status, ...differs) => words.statusWords({ status, differs, regions: [] }, true);
            return [
                ...statuses.filter((status) => !say(status)),
                ...reasons.filter((reason_code) => !words.reasonWords({ ...blank, reason_code })),
                ...sounds.filter((sound) => !words.soundWords({ sound })),
                ...parts.filter((part) => !say("altered", part).text.includes(part)),
            ];
        }""",
        [[each.value for each in kind] for kind in (Status, Reason, SoundStatus, Part)],
    )
    assert missing == []
