"""`verify -`, and spans that are given out as they are decided."""

import json
import signal
import subprocess
import sys
from contextlib import suppress
from itertools import pairwise

import numpy as np
import pytest

import phasesign
from bench.footage import load
from phasesign._keys import check_signature
from tests.support.media import Piped, ffmpeg
from verifier_core import Frame, Span, Verifier


@pytest.fixture(scope="module")
def stream(signed_video):
    return ffmpeg("-i", signed_video, "-c copy -f mpegts -")


def told_and_report(data, key):
    told = []
    report = phasesign.verify(Piped(data), keys=[key.public_key], on_span=told.append)
    assert (told[0].start, told[-1].end) == (0, report.duration)
    assert all(before.end == after.start for before, after in pairwise(told))
    return told, report


@pytest.fixture
def process(tmp_path, key):
    (tmp_path / "k.pub").write_text(key.public_key.to_line())
    command = [sys.executable, "-m", "phasesign", "verify", "-", "--pub", tmp_path / "k.pub", "--json-lines"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as started:
        yield started
        started.kill()


def first_line_of_an_open_stream(process, stream):
    process.stdin.write(stream)
    process.stdin.flush()
    return json.loads(process.stdout.readline())


def test_a_line_comes_while_the_stream_is_open_and_the_report_last(process, stream):
    first = first_line_of_an_open_stream(process, stream)
    process.stdin.close()
    *spans, last = [first, *map(json.loads, process.stdout)]
    assert [line["span"] for line in spans] == last["report"]["spans"]
    assert (process.wait(), last["report"]["sound"], len(spans)) == (0, "matches", 3)


def test_ctrl_c_ends_a_stalled_stream_cleanly(process, stream):
    first_line_of_an_open_stream(process, stream)
    process.send_signal(signal.SIGINT)
    assert (process.wait(), process.stderr.read()) == (130, b"Stopped.\n")


def test_a_reader_that_goes_away_ends_it_quietly(process, stream):
    process.stdout.close()
    with suppress(BrokenPipeError):
        process.stdin.write(stream)
        process.stdin.flush()
    assert (process.wait(), process.stderr.read()) == (2, b"")


@pytest.mark.parametrize(
    "edit", ["volume=0:enable='between(t,1,3)'", "aeval='sin(3000*t)*gt(t,11)':c=same"], ids=["muted", "late"]
)
def test_no_span_is_verified_ahead_of_its_sound(signed_video, key, edit):
    data = ffmpeg("-i", signed_video, f"-af {edit} -c:v copy -f matroska -")
    told, report = told_and_report(data, key)
    assert (told[0].status, told[0].differs, report.verified) == ("altered", ("sound",), False)


def test_a_recording_that_joins_in_the_middle_verifies_from_its_first_whole_span(stream, key):
    told, report = told_and_report(stream[len(stream) // 7 :], key)
    assert [span.index for span in told if span.status == "verified"] == [1, 2]
    assert {span.status for span in report.spans} <= {"verified", "damaged", "unsigned"}


def test_a_plain_mp4_is_read_from_a_pipe_too(signed_video, key):
    assert told_and_report(signed_video.read_bytes(), key)[1].verified


def test_spans_wait_for_sound_only_if_there_is_any(signed_video, key):
    verifier = Verifier([key.public_key], check_signature)
    verifier.expect_sound()
    for frame in load(signed_video):
        verifier.feed(frame)
        assert verifier.take_decided_spans() == ()
    assert [span.status for span in verifier.take_decided_spans(has_sound_track=False)] == ["verified"]
    verifier.mark_undecodable_sound()
    assert [span.status for span in verifier.take_decided_spans(verifier.finish())] == ["damaged"] * 2


def test_footage_without_a_mark_is_told_as_it_passes():
    verifier, told = Verifier([], check_signature), []
    plane = np.zeros((16, 16), np.uint8)
    for second in range(18):
        verifier.feed(Frame(time=second, duration=1, luma=plane, cb=plane, cr=plane))
        told += verifier.take_decided_spans()
    assert {span.status for span in told} == {"unsigned"} and told[-1].end >= 4
    assert verifier.take_decided_spans(verifier.finish()) == (Span(told[-1].end, 18, "unsigned"),)
