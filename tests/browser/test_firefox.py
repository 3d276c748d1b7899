"""Firefox hands over RGB, so its verdicts rest on undoing its colour conversion."""

from phasesign._site import build_site
from tests.browser.encodes import FINE, VP9
from tests.browser.firefox import running_firefox
from tests.browser.hosting import Host
from tests.browser.visitor import FINISHED
from tests.support.media import MESSAGE, ffmpeg


def check(firefox, *files):
    firefox.give(*files)
    firefox.wait_for(FINISHED)
    result = f"document.querySelector('{FINISHED}')"
    return firefox.evaluate(f"{result}.dataset.verdict ?? {result}.textContent")


def test_firefox_gives_the_same_verdicts_even_offline(tmp_path, key, brief_video, altered_video, short_video):
    """One test, because starting Firefox costs more than all its checks."""
    forms = {
        "bt601.mp4": (*FINE, "-colorspace", "smpte170m"),
        "full-range.mp4": (*FINE, "-pix_fmt", "yuvj420p"),
        "ten-bit.webm": (*VP9, "-pix_fmt", "yuv420p10le"),
        "opus.mkv": ("-c:v", "copy", "-c:a", "libopus"),
        "vorbis.mkv": ("-c:v", "copy", "-c:a", "libvorbis"),
        "mp3.mp4": ("-c:v", "copy", "-c:a", "libmp3lame"),
        "aac.ts": ("-c", "copy"),
    }
    for name, options in forms.items():
        ffmpeg("-i", brief_video, *options, tmp_path / name)
    ffmpeg("-i", short_video, "-t", "0.2", "-c:v", "prores", tmp_path / "edit.mov")
    ffmpeg("-i", brief_video, "-c:v copy -af areverse", tmp_path / "backwards.mp4")
    (tmp_path / "profile").mkdir()

    with running_firefox(tmp_path / "profile") as firefox:
        with Host(tmp_path) as host:
            build_site(host.folder, [key.public_key])
            firefox.open(host.url)
            assert check(firefox, brief_video) == "VERIFIED"
            assert firefox.evaluate("document.querySelector('#message').textContent") == MESSAGE
            assert "matches" in firefox.evaluate("document.querySelector('#sound').textContent")
            firefox.wait_for("body[data-offline=ready]")

        firefox.open(host.url)
        assert {name: check(firefox, tmp_path / name) for name in forms} == dict.fromkeys(forms, "VERIFIED")
        assert check(firefox, altered_video) == "PARTLY VERIFIED"
        assert check(firefox, short_video) == "NOT VERIFIED"
        assert check(firefox, tmp_path / "backwards.mp4") == "NOT VERIFIED"
        assert "ProRes" in check(firefox, tmp_path / "edit.mov")
