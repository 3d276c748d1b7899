"""Pictures that stay, and recordings that stop: each is signed, and its ordinary copies verify."""

import pytest

import phasesign
from tests.support.clips import X264, make, probe
from tests.support.media import MESSAGE

QUICK = {"message": MESSAGE, "preset": "ultrafast", "survive": (), "psnr": 36}
COPY = "-c:v libx264 -preset ultrafast -crf 18"


def only(frames):
    return f"-vf scale=320:180,select={frames} -fps_mode passthrough".replace(r"(n,", r"(n\,")


def length(path):
    return float(probe(path)["format"]["duration"])


@pytest.mark.parametrize(
    ("options", "container", "rate"),
    [
        pytest.param("-vf scale=320:180,fps=1", "mp4", "-r 30", id="slides"),
        pytest.param(f"-an {only('eq(n,0)+eq(n,17)+eq(n,49)')}", "ts", "-r 30", id="uneven slides"),
        pytest.param(only("lt(n,9)+eq(n,30)+eq(n,49)"), "webm", "-r 24", id="screen recording"),
        pytest.param("-vf scale=320:180,fps=1/2", "mov", "-vf fps=10", id="one long picture"),
        pytest.param(only("eq(n,0)"), "mkv", "-r 60", id="one brief picture"),
    ],
)
def test_copies_last_as_long_as_the_source_and_verify(options, container, rate, short_video, key, tmp_path):
    source = make(tmp_path / "in.mp4", "-i", short_video, "-t 2", options, COPY)
    signed = phasesign.sign(source, tmp_path / f"out.{container}", key=key, **QUICK).output
    plain, retimed = (make(tmp_path / f"{len(how)}.mp4", "-i", signed, how, COPY) for how in ("", rate))
    assert (length(source), length(signed), length(plain)) == pytest.approx((2, 2, 2), abs=0.07)
    for copy in (plain, retimed):
        assert phasesign.verify(copy, keys=[key.public_key]).verified


def test_a_capture_is_signed_up_to_its_last_whole_picture(short_video, key, tmp_path):
    whole = make(tmp_path / "whole.ts", "-i", short_video, "-t 1.4 -s 320x180", X264)
    keyframes = [
        each
        for each in probe(whole, "-show_packets", "-select_streams", "v")["packets"]
        if "K" in each["flags"]
    ]
    capture = tmp_path / "capture.ts"
    capture.write_bytes(whole.read_bytes()[: int(keyframes[3]["pos"]) + 1000])
    signed = phasesign.sign(capture, tmp_path / "out.mp4", key=key, **QUICK)
    assert signed.duration == 1.2
    assert any("stops inside its last picture" in warning for warning in signed.warnings)
    assert phasesign.verify(signed.output, keys=[key.public_key]).sound == "matches"
