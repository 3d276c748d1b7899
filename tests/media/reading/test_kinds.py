"""Every kind of input is read whole, and comes out with the same pictures at the same times."""

import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from phasesign._media.reading.source import open_source
from phasesign._media.reading.stills import still
from tests.support.boxes import with_matrix
from tests.support.clips import (
    AV1,
    PICTURES,
    TONE,
    VP9,
    X264,
    X265,
    difference,
    make,
    probe,
    rewrite,
    shown,
    streams,
    whole_frames,
)
from tests.support.media import ffmpeg

GAPS = r"-vf setpts=PTS+gte(N\,12)*20+gte(N\,28)*9 -fps_mode passthrough"
ODD = "-vf scale=127:95,setsar=1"

# name: (options, frames, seconds)
KINDS = {
    "fragmented.mp4": (f"{X264} -movflags frag_keyframe+empty_moov", 30, 1.2),
    "late-start.mp4": (f"{X264} -output_ts_offset 7", 30, 1.2),
    "gaps.mp4": (f"{GAPS} {X264} -bf 0", 30, 2.36),
    "gaps.mkv": (f"{GAPS} {X264}", 30, 2.36),
    "live.webm": (f"{VP9} -live 1", 30, 1.2),
    "h264.ts": (X264, 30, 1.2),
    "wrapping-clock.ts": (f"{X264} -output_ts_offset 95441.8", 30, 1.2),
    "mpeg2.mpg": ("-c:v mpeg2video -bf 2 -q:v 2", 30, 1.2),
    "h264.avi": (X264, 30, 1.2),
    "h264.flv": (X264, 30, 1.2),
    "bare.h264": (X264, 30, 1.2),
    "mjpeg.avi": ("-c:v mjpeg -pix_fmt yuvj422p -q:v 2", 30, 1.2),
    "hevc10.mp4": (f"{X265} -pix_fmt yuv420p10le", 30, 1.2),
    "av1.mkv": (AV1, 30, 1.2),
    "prores.mov": ("-c:v prores", 30, 1.2),
    "444-12bit.mkv": ("-c:v ffv1 -pix_fmt yuv444p12le", 30, 1.2),
    "odd.mkv": (f"{ODD} -c:v ffv1", 30, 1.2),
    "odd.gif": (ODD, 30, 1.2),
    "rgb.mov": ("-c:v png -pix_fmt rgb24", 30, 1.2),
    "bottom-up-rgb.avi": ("-c:v rawvideo -pix_fmt bgr24", 30, 1.2),
    "palette.mov": ("-c:v png -pix_fmt pal8", 30, 1.2),
    "grey.mkv": ("-c:v ffv1 -pix_fmt gray", 30, 1.2),
    "nv12.nut": ("-c:v rawvideo -pix_fmt nv12", 30, 1.2),
    "packed.avi": ("-c:v rawvideo -pix_fmt yuyv422", 30, 1.2),
    "full-range.mp4": (f"{X264} -pix_fmt yuvj420p", 30, 1.2),
    "5fps.mp4": (f"-vf fps=5 {X264}", 6, 1.2),
    "120fps.mkv": (f"-vf fps=120 {X264}", 144, 1.2),
}


def times(frames):
    return [frame.time for frame in frames]


def colours(path):
    """Block means of the first picture, which chroma subsampling does not move."""
    return shown(path, 128, 96).reshape(6, 16, 8, 16, 3).mean(axis=(1, 3))


def end(frames):
    return frames[-1].time + frames[-1].duration


@pytest.mark.parametrize("name", KINDS)
def test_kind_is_read_whole_and_written_alike(name, tmp_path):
    options, count, seconds = KINDS[name]
    path = make(tmp_path / name, PICTURES, options)
    frames = whole_frames(path)
    assert (len(frames), frames[0].time) == (count, 0)
    assert end(frames) == pytest.approx(seconds, abs=0.002)
    assert open_source(path).measure_duration() == pytest.approx(end(frames))

    output = tmp_path / "out.mp4"
    rewrite(path, output, crf=12)
    written = whole_frames(output)
    assert times(written) == pytest.approx(times(frames), abs=1e-6)
    assert end(written) == pytest.approx(end(frames), abs=1e-6)
    assert written[0].bit_depth == min(frames[0].bit_depth, 10)
    assert written[0].cb.shape == (48, 64)
    if "-pix_fmt" in options or ODD in options:
        assert difference(colours(output), colours(path)) < 4
    else:
        assert difference(written[-1].luma, frames[-1].luma) < 2 ** frames[0].bit_depth / 128


def test_gaps_keep_their_place(tmp_path):
    frames = whole_frames(make(tmp_path / "gaps.mkv", PICTURES, GAPS, X264))
    assert times(frames)[11:13] == pytest.approx([0.44, 1.28])


def test_reordered_last_frame_does_not_inherit_a_gap(tmp_path):
    gap = r"-vf setpts=PTS+gte(N\,27)*50 -fps_mode passthrough"
    path = make(
        tmp_path / "gap.mp4", PICTURES, gap, "-c:v libx264 -x264-params b-adapt=0:scenecut=0:bframes=6"
    )
    assert whole_frames(path)[-1].duration == pytest.approx(0.04)
    assert open_source(path).measure_duration() == pytest.approx(3.2)


def test_repeated_timestamps_are_parted_for_signing(tmp_path):
    pairs = "-vf setpts=2*floor(N/2) -fps_mode passthrough"
    path = make(tmp_path / "twins.mkv", PICTURES, pairs, "-c:v ffv1")
    assert times(whole_frames(path))[:4] == [0, 0, 0.08, 0.08]
    rewrite(path, tmp_path / "out.mkv")
    written = times(whole_frames(tmp_path / "out.mkv"))
    assert len(written) == 30
    assert written[:4] == pytest.approx([0, 0.001, 0.08, 0.081])


def test_edit_list_hides_its_lead_in(plain, tmp_path):
    path = make(tmp_path / "trimmed.mp4", "-ss 0.2 -i", plain, "-c copy")
    frames = whole_frames(path)
    assert len(frames) == 25
    assert np.array_equal(frames[0].luma, whole_frames(plain)[5].luma)
    assert open_source(path).measure_duration() == pytest.approx(1.0)


@pytest.mark.parametrize(
    "codec", [f"{X264} -x264-params open-gop=1:b-adapt=0", X265, "-c:v mpeg2video -g 10 -bf 2"], ids=str
)
def test_recording_that_starts_inside_an_open_gop_is_healthy(codec, tmp_path):
    path = make(tmp_path / "whole.ts", PICTURES, codec)
    fourth = int(probe(path, "-show_packets")["packets"][3]["pos"])
    data = path.read_bytes()
    path.write_bytes(data[: 3 * 188] + data[fourth:])
    for cut in (path, make(tmp_path / "cut.mkv", "-i", path, "-c copy")):
        frames = whole_frames(cut)
        assert 15 <= len(frames) < 27
        assert open_source(cut).measure_duration() == pytest.approx(end(frames))


def test_joined_recordings_run_on_at_the_first_size(tmp_path):
    first = make(tmp_path / "a.ts", PICTURES, TONE, X264)
    second = make(tmp_path / "b.ts", PICTURES, TONE, "-s 192x144", X264)
    path = tmp_path / "joined.ts"
    path.write_bytes(first.read_bytes() + second.read_bytes())
    frames = whole_frames(path)
    assert times(frames) == pytest.approx(np.arange(60) / 25)
    assert frames[-1].luma.shape == (144, 192)
    assert open_source(path).measure_duration() == pytest.approx(2.4)

    rewrite(path, tmp_path / "out.mp4")
    assert {frame.luma.shape for frame in whole_frames(tmp_path / "out.mp4")} == {(96, 128)}
    assert float(streams(tmp_path / "out.mp4", "audio")[0]["duration"]) == pytest.approx(2.4, abs=0.1)


ORIENTATIONS = {
    (0, 1, -1, 0): (90, False),
    (-1, 0, 0, -1): (180, False),
    (0, -1, 1, 0): (270, False),
    (-1, 0, 0, 1): (0, True),
    (0, 1, 1, 0): (90, True),
    (1, 0, 0, -1): (180, True),
    (0, -1, -1, 0): (270, True),
}


@pytest.mark.parametrize("matrix", ORIENTATIONS, ids=str)
def test_orientation_is_what_a_player_shows(matrix, plain, tmp_path):
    path = with_matrix(plain, tmp_path / "turned.mp4", *matrix)
    source = open_source(path)
    assert (source.rotation, source.flip) == ORIENTATIONS[matrix]
    picture = still(path, 0)
    assert picture.shape[1] / picture.shape[0] == pytest.approx(source.display_aspect)
    assert difference(picture, shown(path, picture.shape[1], picture.shape[0])) < 4
    for name in ("out.mp4", "out.mkv"):
        rewrite(path, tmp_path / name)
        written = open_source(tmp_path / name)
        assert (written.rotation, written.flip) == ORIENTATIONS[matrix]


def test_still_is_the_frame_on_show_with_square_pixels(tmp_path):
    path = make(tmp_path / "wide.ts", PICTURES, "-vf setsar=3/2", X264)
    raw = ffmpeg("-i", path, "-s 192x96 -pix_fmt rgb24 -f rawvideo -")
    expected = np.frombuffer(raw, np.uint8).reshape(30, 96, 192, 3)
    for seconds, index in ((0.0, 0), (0.7, 17), (99.0, 29)):
        picture = still(path, seconds)
        assert np.argmin([difference(picture, candidate) for candidate in expected]) == index


def test_default_track_is_read_and_the_other_is_counted(tmp_path):
    both = "-map 0 -map 0 -s:v:1 64x48 -disposition:v:0 0 -disposition:v:1 default"
    source = open_source(make(tmp_path / "two.mkv", PICTURES, both, X264))
    assert (source.width, source.extra_video_tracks) == (64, 1)


def test_file_object_reads_like_its_path_and_stays_open(plain):
    file = io.BytesIO(plain.read_bytes())
    file.seek(100)
    assert times(whole_frames(file)) == times(whole_frames(plain))
    assert not file.closed


def test_pictures_can_be_read_from_two_threads(plain):
    source = open_source(plain)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: [p.frame.luma.sum() for p in source.pictures()], range(2))
    assert first == second == [frame.luma.sum() for frame in whole_frames(plain)]
