"""A channel does what the ffmpeg program does with the same options, and nothing else."""

import contextlib
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasesign._media.channels.channel import CHANNELS, Channel, reencode, reencode_to_file, resolve_channel
from tests.support.boxes import with_matrix
from tests.support.clips import PICTURES, X264, difference, make, streams, whole_frames
from tests.support.media import ffmpeg
from verifier_core._base.errors import UsageError


@pytest.mark.parametrize("name", CHANNELS)
def test_channel_matches_the_ffmpeg_program(name, plain, tmp_path):
    channel = resolve_channel(name)
    expected = whole_frames(
        make(tmp_path / "out.mkv", "-i", plain, f"-an {channel.options} -pix_fmt yuv420p")
    )
    frames = list(reencode(channel, plain))
    assert [frame.time for frame in frames] == pytest.approx([frame.time for frame in expected], abs=1e-3)
    assert frames[-1].duration == pytest.approx(expected[-1].duration, abs=1e-3)
    assert frames[0].display_aspect == pytest.approx(expected[0].display_aspect, rel=1e-3)
    for plane in ("luma", "cr"):
        ours, theirs = (np.array([getattr(frame, plane) for frame in run]) for run in (frames, expected))
        assert difference(ours, theirs) < 4


def test_crf_costs_what_it_costs_in_the_ffmpeg_program(plain, tmp_path):
    def loss(frames):
        return np.mean([difference(a.cr, b.cr) for a, b in zip(frames, whole_frames(plain), strict=True)])

    expected = whole_frames(make(tmp_path / "out.mp4", "-i", plain, CHANNELS["crf32"].options))
    assert loss(reencode("crf32", plain)) == pytest.approx(loss(expected), rel=0.05)


@pytest.mark.parametrize("arguments", ["brightness=0.08", "contrast=1.3:brightness=-0.1:saturation=0.6"])
def test_stand_in_for_eq_is_exact(arguments, plain):
    raw = ffmpeg("-i", plain, f"-vf eq={arguments} -frames:v 1 -f rawvideo -")
    (frame,) = reencode(f"-vf eq={arguments} -qp 0", plain, end=0.01)
    assert frame.luma.tobytes() + frame.cb.tobytes() + frame.cr.tobytes() == raw


@pytest.mark.parametrize("extension", ["mp4", "ts", "mkv", "avi"])
def test_time_range_keeps_the_files_axis(extension, tmp_path):
    path = make(tmp_path / f"a.{extension}", PICTURES, X264)
    frames, expected = list(reencode("-qp 0", path, 0.52, 0.92)), whole_frames(path)[13:23]
    assert [frame.time for frame in frames] == pytest.approx([frame.time for frame in expected])
    assert all(np.array_equal(a.luma, b.luma) for a, b in zip(frames, expected, strict=True))
    assert [frame.time for frame in reencode("fps24", path, 0.5, 0.6)] == pytest.approx([12 / 24, 13 / 24])
    assert list(reencode("crf28", path, 5.0)) == []


def test_rotation_is_baked_in_and_the_shape_kept(tmp_path):
    path = make(tmp_path / "a.mp4", PICTURES, "-vf setsar=3/2 -pix_fmt yuv420p10le", X264)
    with_matrix(path, path, 0, 1, -1, 0)
    (frame,) = reencode("-crf 10", path, end=0.01)
    assert (frame.rotation, frame.bit_depth) == (0, 8)
    assert frame.display_aspect == pytest.approx(0.5, rel=1e-3)
    assert difference(frame.luma, np.rot90(whole_frames(path)[0].luma, -1) / 4) < 2


def test_file_copy_keeps_its_sound(plain, tmp_path):
    for channel, name, codec in (("fps24", "out.mp4", "aac"), ("vp9-33", "out.webm", "opus")):
        reencode_to_file(channel, plain, tmp_path / name)
        assert streams(tmp_path / name, "audio")[0]["codec_name"] == codec
        assert len(whole_frames(tmp_path / name)) == len(list(reencode(channel, plain)))


def test_callers_own_channel(plain):
    channel = resolve_channel(
        r"""-vf "scale='min(64,iw)':-2, crop=min(iw\,60):40" -r 10 -c:v libx264 -b:v 50k"""
    )
    assert pickle.loads(pickle.dumps(channel)) == channel
    frames = list(reencode(channel, plain))
    assert (len(frames), frames[0].luma.shape) == (12, (40, 60))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("crf99", "no channel"),
        ("-crf", "each with a value"),
        ("-crf 28 copy.mp4", "each with a value"),
        ("-vf 'scale", "quote"),
        ("-i other.mp4", "cannot use -i"),
        ("-passlogfile log", "cannot use -passlogfile"),
        ("-vf movie=other.mp4", "cannot use the filter"),
        ("-vf hflip,lut3d=file=table.cube", "cannot use the filter"),
        ("-vf scale=/w=width.txt", "cannot use the filter"),
        ("-vf hflip[a];[a]vflip", "plain chain"),
        ("-c:v libx265 -x265-params log-level=error:csv=log.csv", "cannot use -x265-params"),
        ("-x264-params dump-yuv=dump", "cannot use -x264-params"),
        ("-c:v copy", "no codec"),
        ("-vf eq=gamma=2", "eq filter"),
        ("-vf scale=bogus=1", "cannot run"),
        ("-crf high", "cannot run"),
        ("-preset quick", "cannot run"),
        ("-cpu-used 4", "no option -cpu-used"),
    ],
)
def test_bad_channel_is_refused_before_any_work(options, cause):
    with pytest.raises(UsageError, match=cause):
        resolve_channel(options)


@pytest.mark.parametrize("options", ["-vf crop=999:999", "-vf scale=63:47"])
def test_channel_that_does_not_fit_the_picture_says_so(options, plain):
    with pytest.raises(UsageError, match="fit the picture"):
        list(reencode(options, plain))


WORDS = ["-vf ", "-crf ", "-c:v ", "eq=", "scale=", "brightness=", "1", ",", ":", "'", "\\", " ", "-an"]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=3)).map("".join))
def test_any_text_is_a_channel_or_our_own_error(options):
    with contextlib.suppress(UsageError):
        assert Channel("own", options).options.strip()
