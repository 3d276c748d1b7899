"""Whatever the file, the page gives Python's verdict or a clear error."""

import random
import struct

import av
import pytest

import phasesign
from tests.browser.encodes import COPY, FINE, VP9
from tests.browser.visitor import assert_agrees_with_python
from tests.support.boxes import with_aperture, with_edits, with_matrix, with_padding
from tests.support.media import ffmpeg, remuxed


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("copy.mkv", COPY),
        ("copy.ts", COPY),
        ("copy.m2ts", COPY),
        ("late-start.mov", (*COPY, "-output_ts_offset", "7")),
        ("fragmented.mp4", (*COPY, "-movflags", "frag_keyframe+empty_moov")),
        ("live.mkv", (*COPY, "-live", "1")),
        ("ten-bit.mp4", (*FINE, "-pix_fmt", "yuv420p10le")),
        ("422.mp4", (*FINE, "-pix_fmt", "yuv422p")),
        ("rgb.mp4", (*FINE, "-c:v", "libx264rgb")),
        ("full-range.mp4", (*FINE, "-pix_fmt", "yuvj420p")),
        ("anamorphic.mp4", (*FINE, "-vf", "scale=360:270")),
        ("odd.webm", (*VP9, "-s", "481x271")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_forms_of_a_signed_video_verify(visitor, brief_video, key, tmp_path, name, options):
    ffmpeg("-i", brief_video, *options, tmp_path / name)
    assert assert_agrees_with_python(visitor, tmp_path / name, key)["verdict"] == "VERIFIED"


@pytest.mark.parametrize(
    ("stored", "matrix"),
    [
        ("transpose=cclock", (0, 1, -1, 0)),
        ("transpose=clock", (0, -1, 1, 0)),
        ("hflip", (-1, 0, 0, 1)),
        ("vflip", (1, 0, 0, -1)),
        ("transpose=cclock_flip", (0, 1, 1, 0)),
    ],
)
def test_a_matrix_that_restores_the_picture_verifies(visitor, brief_video, key, tmp_path, stored, matrix):
    ffmpeg("-i", brief_video, "-vf", stored, *FINE, tmp_path / "stored.mp4")
    video = with_matrix(tmp_path / "stored.mp4", tmp_path / "shown.mp4", *matrix)
    assert assert_agrees_with_python(visitor, video, key)["verdict"] == "VERIFIED"


def test_a_matrix_that_mirrors_the_signed_picture_does_not(visitor, brief_video, key, tmp_path):
    video = with_matrix(brief_video, tmp_path / "mirrored.mp4", -1, 0, 0, 1)
    assert assert_agrees_with_python(visitor, video, key)["verdict"] == "NOT VERIFIED"


@pytest.mark.parametrize(
    ("edits", "verdict", "has_player"),
    [
        pytest.param([(4, 8)], "VERIFIED", True, id="late start"),
        pytest.param([(0, 4)], "VERIFIED", False, id="early end"),
        pytest.param([(None, 1), (8, 4), (0, 4)], "PARTLY VERIFIED", False, id="reordered"),
    ],
)
def test_edit_lists_are_followed(visitor, signed_video, key, tmp_path, edits, verdict, has_player):
    report = assert_agrees_with_python(visitor, with_edits(signed_video, tmp_path / "edited.mp4", edits), key)
    assert report["verdict"] == verdict
    assert report["duration"] == pytest.approx(sum(length for start, length in edits if start is not None))
    assert visitor.page.is_visible("#player") == has_player


def test_an_edit_list_that_changes_speed_is_refused(visitor, brief_video, tmp_path):
    assert "changes its speed" in visitor.error(
        with_edits(brief_video, tmp_path / "fast.mp4", [(0, 1.5)], rate=2)
    )


def test_an_overlong_edit_list_is_refused(visitor, brief_video, tmp_path):
    video = with_edits(brief_video, tmp_path / "many.mp4", [(0, 0.04)] * 1001)
    assert "has 1001 edits; the page's limit is 1000" in visitor.error(video)


@pytest.mark.parametrize(
    ("name", "codec"), [("two.mp4", "copy"), ("two.mkv", "copy"), ("two.ts", "mpeg2video")]
)
def test_a_second_video_track_is_never_verified(
    visitor, brief_video, short_video, key, tmp_path, name, codec
):
    tracks = ("-map", "0:v", "-map", "1:v", "-c:v:0", "copy", "-c:v:1", codec)
    ffmpeg("-i", brief_video, "-i", short_video, *tracks, tmp_path / name)
    assert assert_agrees_with_python(visitor, tmp_path / name, key)["verdict"] == "PARTLY VERIFIED"
    assert not visitor.page.is_visible("#player")


def test_transparency_is_never_verified(visitor, brief_video, key, tmp_path):
    ffmpeg("-i", brief_video, *VP9, "-pix_fmt", "yuva420p", tmp_path / "alpha.webm")
    assert assert_agrees_with_python(visitor, tmp_path / "alpha.webm", key)["verdict"] == "PARTLY VERIFIED"


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
@pytest.mark.parametrize(
    ("aperture", "verdict"),
    [((472, 266), "VERIFIED"), ((400, 270, -40, 0), "PARTLY VERIFIED"), ((480, 200), "PARTLY VERIFIED")],
)
def test_a_container_may_crop_only_the_rim(visitor, brief_video, key, tmp_path, suffix, aperture, verdict):
    video = with_aperture(brief_video, tmp_path / "cropped.mp4", *aperture)
    if suffix == ".mkv":
        video = remuxed(video, video.with_suffix(suffix))
    report = assert_agrees_with_python(visitor, video, key)
    assert report["verdict"] == verdict
    assert any("crop" in warning for warning in report["warnings"]) == (verdict != "VERIFIED")


def test_a_disabled_matroska_track_counts_too(visitor, brief_video, short_video, tmp_path):
    video = tmp_path / "hidden.mkv"
    tracks = ("-map", "0:v", "-map", "1:v", "-c", "copy", "-write_crc32", "0")
    ffmpeg("-i", short_video, "-i", brief_video, *tracks, video)
    lacing_off, disabled = b"\x9c\x81\x00", b"\xb9\x81\x00"
    assert lacing_off in video.read_bytes()[:1000]
    video.write_bytes(video.read_bytes().replace(lacing_off, disabled, 1))
    assert visitor.check(video) == "PARTLY VERIFIED"


def packet_places(video):
    with av.open(video) as container:
        return [(packet.pos, packet.size) for packet in container.demux(video=0) if packet.size]


@pytest.mark.parametrize("name", ["cut.mp4", "cut.mkv"])
def test_a_truncated_file_is_not_verified_as_a_whole(visitor, signed_video, key, tmp_path, name):
    video = tmp_path / name
    ffmpeg("-i", signed_video, *COPY, *(("-movflags", "faststart") if video.suffix == ".mp4" else ()), video)
    video.write_bytes(video.read_bytes()[: packet_places(video)[200][0] + 9])
    # The cut falls between two spans, so what is left would pass for an excerpt.
    assert visitor.check(video) == phasesign.verify(video, keys=[key.public_key]).verdict == "PARTLY VERIFIED"


@pytest.mark.parametrize(("name", "before"), [("picture.mp4", 0), ("block.mkv", 3)])
def test_an_unreadable_stretch_is_located(visitor, signed_video, tmp_path, name, before):
    video = tmp_path / name
    ffmpeg("-i", signed_video, *FINE, "-g", "25", video)
    position, size = packet_places(video)[140]
    data = bytearray(video.read_bytes())
    data[position - before : position + size] = bytes(before) + random.Random(1).randbytes(size)
    video.write_bytes(data)
    assert visitor.check(video) == "PARTLY VERIFIED"
    assert visitor.timeline() == ["verified", "damaged", "verified"]


def test_a_file_of_several_gigabytes_is_streamed(visitor, brief_video, tmp_path):
    """Larger than any buffer that the browser would allocate, so reading it whole would fail."""
    video = with_padding(brief_video, tmp_path / "huge.mp4", 5 << 30)
    assert visitor.check(video) == "VERIFIED"
    video.unlink()


@pytest.mark.parametrize(
    ("name", "options", "named"),
    [
        ("old.avi", ("-c:v", "mpeg4"), "AVI"),
        ("moving.gif", (), "GIF"),
        ("old.mp4", ("-c:v", "mpeg4"), "MPEG-4 Part 2"),
        ("edit.mov", ("-c:v", "prores"), "ProRes"),
        ("broadcast.ts", ("-c:v", "mpeg2video"), "MPEG-2"),
        ("sound.m4a", ("-f", "lavfi", "-i", "sine", "-vn"), "sound but no pictures"),
        ("still.png", ("-frames:v", "1"), "not a video"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_the_browser_cannot_read_is_named(visitor, short_video, tmp_path, name, options, named):
    ffmpeg("-i", short_video, *options, "-t", "0.2", tmp_path / name)
    assert named in visitor.error(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "content", "named"),
    [
        ("empty.mp4", b"", "empty"),
        ("words.mp4", b"Not a video at all.\n", "not a video"),
        ("noise.bin", random.Random(2).randbytes(5000), "not a video"),
        ("notes.txt", b"Not a video at all.\n", "not a video, a key or a manifest"),
        ("list.m3u8", b"#EXTM3U\n#EXTINF:4,\nother.ts\n#EXT-X-ENDLIST\n", "not a video"),
        ("stub.mp4", b"\0\0\0\x14ftypisom\0\0\0\0isom\0\1\0\0mdat" + bytes(99), "damaged or incomplete"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_video_gets_a_clear_error(visitor, tmp_path, name, content, named):
    (tmp_path / name).write_bytes(content)
    assert named in visitor.error(tmp_path / name)


def test_an_error_needs_no_key_and_replaces_the_last_verdict(stranger, brief_video, key_file, tmp_path):
    (tmp_path / "words.mp4").write_text("Not a video.")
    (tmp_path / "words.txt").write_text("Not a video.")
    assert "not a video" in stranger.error(tmp_path / "words.mp4")
    assert stranger.check(brief_video, key_file) == "VERIFIED"
    assert "words.txt" in stranger.error(tmp_path / "words.txt")


def test_limits_are_applied_before_decoding(visitor, brief_video, tmp_path):
    wide, long = tmp_path / "wide.mp4", tmp_path / "long.mp4"
    data = bytearray(brief_video.read_bytes())
    struct.pack_into(">HH", data, data.index(b"avc1", data.index(b"stsd")) + 28, 20000, 20000)
    wide.write_bytes(data)
    assert "the limit is 8192" in visitor.error(wide)
    ffmpeg("-itsscale", "20000", "-i", brief_video, *COPY, long)
    assert "the limit is 12" in visitor.error(long)
