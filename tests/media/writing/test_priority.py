"""SVT-AV1 raises its caller to real-time priority when it may, which is when the tests run as root."""

import os

import phasesign
from tests.support.media import FAST, ffmpeg


def test_encoding_av1_leaves_the_scheduling_policy_alone(key, tmp_path):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=s=480x270:d=2", *FAST, tmp_path / "in.mp4")
    before, seen = os.sched_getscheduler(0), set()
    phasesign.sign(
        tmp_path / "in.mp4",
        tmp_path / "out.mp4",
        key=key,
        message="av1",
        codec="av1",
        preset="ultrafast",
        crf=15,
        psnr=34,
        survive=["-c:v libsvtav1 -preset 12 -crf 20"],
        progress=lambda _: seen.add(os.sched_getscheduler(0)),
    )
    assert seen == {before}
