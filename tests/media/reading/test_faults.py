"""Bad input gets a clear error, damage is never passed over, and an input opens nothing but itself."""

import contextlib
import io
import os
import random
import socket
import struct

import av
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasesign._media.reading.source import Unreadable, open_source
from tests.support.clips import AV1, PICTURES, TONE, VP9, X264, X265, is_flagged, make, probe, whole_frames
from verifier_core._base import limits
from verifier_core._base.errors import LimitError, UsageError, VideoError


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("empty.mp4", b"", "is empty"),
        ("letter.mp4", b"Dear reader,\n" * 200, "not a video"),
        ("letter.txt", b"Dear reader,\n" * 200, "not a video"),
        ("noise.mkv", random.Random(1).randbytes(5000), "not a video"),
        ("sound.m4a", TONE, "sound but no video"),
        ("sound.mp3", TONE, "sound but no video"),
        ("photo.jpg", f"{PICTURES} -frames:v 1", "still image"),
        ("photo.png", f"{PICTURES} -frames:v 1", "still image"),
        ("photo.gif", f"{PICTURES} -frames:v 1", "still image"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_video_is_named(name, content, cause, tmp_path):
    path = tmp_path / name
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        make(path, content)
    for file in (path, io.BytesIO(path.read_bytes())):
        with pytest.raises(VideoError, match=cause) as caught:
            open_source(file)
        assert caught.value.advice


def test_what_is_no_file_is_named(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path, cause in (
        (tmp_path, "folder"),
        (tmp_path / "absent", "not exist"),
        (tmp_path / "pipe", "pipe"),
    ):
        with pytest.raises(VideoError, match=cause):
            open_source(path)
    for thing in (io.StringIO("text"), b"bytes", None):
        with pytest.raises(UsageError, match="binary file"):
            open_source(thing)


@pytest.mark.parametrize("name", ["concat:a|b.mp4", "-100%d ü.mp4", "clip.m3u8", "clip.jpg"])
def test_a_files_name_means_nothing(name, plain, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(plain.read_bytes())
    assert len(whole_frames(name)) == 30


@pytest.fixture
def listener():
    """The address of a loopback socket to which nothing may connect."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield f"127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(BlockingIOError):
            server.accept()


def test_lists_and_addresses_open_nothing(listener, plain, tmp_path):
    make(tmp_path / "part.ts", "-i", plain, "-c copy")
    playlist = "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:1.2,\n{}\n#EXT-X-ENDLIST\n"
    lists = [
        playlist.format("part.ts"),
        playlist.format(f"http://{listener}/part.ts"),
        "ffconcat version 1.0\nfile part.ts\n",
        f"v=0\nc=IN IP4 127.0.0.1\nm=video {listener.partition(':')[2]} RTP/AVP 96\na=rtpmap:96 H264/90000\n",
        f"http://{listener}/part.ts\n",
    ]
    for text in lists:
        for name in ("list.m3u8", "list.mp4"):
            (tmp_path / name).write_text(text)
            with (tmp_path / name).open("rb") as file:
                for given_as in (tmp_path / name, file):
                    with pytest.raises(VideoError, match="playlist or a link"):
                        open_source(given_as)
    for address in (f"http://{listener}/a.mp4", f"tcp://{listener}", f"concat:{tmp_path}/part.ts"):
        with pytest.raises(VideoError, match="an address"):
            open_source(address)


def test_image_pattern_is_not_expanded(tmp_path):
    pattern = make(tmp_path / "page%d.png", PICTURES, "-frames:v 3")
    with pytest.raises(VideoError, match="does not exist"):
        open_source(pattern)
    pattern.write_bytes(b"anything")
    with pytest.raises(VideoError, match="not a video"):
        open_source(pattern)


def test_reference_movie_does_not_reach_for_its_data(tmp_path):
    data = make(tmp_path / "data.mov", PICTURES, X264).read_bytes()
    target = b"/folder/data.mov"
    alias = bytes(10) + b"\0".ljust(28, b"\0") + bytes(12) + b"\x08data.mov".ljust(64, b"\0") + bytes(16)
    alias += struct.pack(">HH16xHH", 1, 1, 2, len(target)) + target + b"\xff\xff\0\0"
    entry = struct.pack(">I4sI", 12 + len(alias), b"alis", 0) + alias
    index = bytearray(data[data.rindex(b"moov") - 4 :])
    at = index.index(b"dref") + 12
    index[at : at + 12] = entry
    for box in (b"moov", b"trak", b"mdia", b"minf", b"dinf", b"dref"):
        at = index.index(box) - 4
        index[at : at + 4] = (int.from_bytes(index[at : at + 4]) + len(entry) - 12).to_bytes(4)
    path = tmp_path / "reference.mov"
    path.write_bytes(data[: data.index(b"wide") - 4] + index)

    followed = probe(path, "-enable_drefs", "1", "-count_frames")["streams"][0]
    assert followed["nb_read_frames"] == "30"
    with pytest.raises(VideoError, match="points to other files"):
        open_source(path)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", f"{X264} -movflags +faststart"),
        ("fragments.mp4", f"{X264} -movflags frag_keyframe+empty_moov"),
        ("a.mkv", X264),
        ("a.webm", VP9),
        ("a.avi", "-c:v mpeg4"),
    ],
)
def test_file_cut_cleanly_between_pictures_is_truncated(name, options, tmp_path):
    path = make(tmp_path / name, PICTURES, options)
    cut = int(probe(path, "-show_packets")["packets"][24]["pos"])
    path.write_bytes(path.read_bytes()[:cut])
    *frames, last = open_source(path).frames()
    assert last == Unreadable("the file is truncated")
    assert sum(not isinstance(frame, Unreadable) for frame in frames) >= 24
    with pytest.raises(VideoError, match="damaged near"):
        list(open_source(path).pictures())


def test_missing_fragment_is_noticed_through_the_segment_index(tmp_path):
    path = make(tmp_path / "dash.mp4", PICTURES, X264, "-movflags frag_keyframe+dash+global_sidx")
    assert not is_flagged(path)
    data = path.read_bytes()
    path.write_bytes(data[: data.rindex(b"moof") - 4])
    assert is_flagged(path)


def test_mp4_without_its_index_is_truncated(tmp_path):
    path = make(tmp_path / "a.mp4", PICTURES, X264)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(VideoError, match="truncated"):
        open_source(path)


def test_trailer_after_the_video_is_harmless(plain, tmp_path):
    for path in (make(tmp_path / name, "-i", plain, "-c copy") for name in ("a.mp4", "a.mkv")):
        path.write_bytes(path.read_bytes() + b"what a phone appends to its recordings")
        assert len(whole_frames(path)) == 30


@pytest.mark.parametrize(
    ("name", "options"),
    [("h264.mp4", X264), ("hevc.mp4", X265), ("av1.mp4", AV1), ("vp9.webm", VP9), ("h264.mkv", X264)],
)
def test_lost_picture_is_reported_wherever_it_is_and_decoding_goes_on(name, options, tmp_path):
    path = make(tmp_path / name, PICTURES, options)
    data, packets = path.read_bytes(), probe(path, "-show_packets")["packets"]
    for index in (0, 11, 27, 28, 29):
        start, size = int(packets[index]["pos"]), int(packets[index]["size"])
        start += 0 if name.endswith(".mp4") else 4  # past Matroska's block header
        items = list(open_source(io.BytesIO(data[:start] + b"\xff" * size + data[start + size :])).frames())
        assert any(isinstance(item, Unreadable) for item in items), index
        if index < 20:
            assert not isinstance(items[-1], Unreadable)


def test_concealed_h264_picture_is_reported_however_the_threads_run(tmp_path):
    path = make(tmp_path / "a.mp4", "-f lavfi -i testsrc2=320x240:duration=0.8", X264)
    data, noise, concealed = path.read_bytes(), random.Random(1), 0
    for packet in probe(path, "-show_packets")["packets"][1:]:
        damaged, third = bytearray(data), int(packet["size"]) // 3
        damaged[int(packet["pos"]) + third : int(packet["pos"]) + 2 * third] = noise.randbytes(third)
        with av.open(io.BytesIO(damaged)) as container:
            container.streams.video[0].thread_count = 1
            expected = any(picture.is_corrupt for picture in container.decode(video=0))
        assert is_flagged(io.BytesIO(damaged)) == expected
        concealed += expected
    assert concealed > 10


@pytest.mark.parametrize("options", [X264, "-c:v mpeg2video -q:v 2 -g 10"])
def test_lost_transport_packet_is_reported(options, tmp_path):
    path = make(tmp_path / "a.ts", PICTURES, options)
    hole = int(probe(path, "-show_packets")["packets"][10]["pos"]) + 2 * 188
    data = path.read_bytes()
    path.write_bytes(data[:hole] + data[hole + 188 :])
    assert is_flagged(path)


def test_oversized_picture_is_refused_at_the_start_or_later(tmp_path):
    wide = make(tmp_path / "wide.ts", "-f lavfi -i color=size=8208x16:duration=0.6", X264)
    with pytest.raises(LimitError, match="8208x16"):
        open_source(wide)
    lead = make(tmp_path / "lead.ts", "-f lavfi -i testsrc2=64x48:duration=9", X264)
    wide.write_bytes(lead.read_bytes() + wide.read_bytes())
    source = open_source(wide)
    with pytest.raises(LimitError, match="8208x16"):
        list(source.frames())


def test_huge_picture_is_refused_from_its_header(tmp_path):
    path = tmp_path / "huge.y4m"
    path.write_bytes(b"YUV4MPEG2 W15000 H15000 F25:1 C420\nFRAME\n")
    with pytest.raises(LimitError, match="15000x15000"):
        open_source(path)


def test_overlong_video_is_refused_whether_or_not_it_says_so(tmp_path):
    slow = f"-frames:v 3 -vf setpts=N*{limits.MAX_SECONDS}/TB -fps_mode passthrough {VP9}"
    with pytest.raises(LimitError, match="hours"):
        open_source(make(tmp_path / "stated.webm", PICTURES, slow))
    source = open_source(make(tmp_path / "live.webm", PICTURES, slow, "-live 1"))
    for read in (source.measure_duration, lambda: list(source.frames())):
        with pytest.raises(LimitError, match="hours"):
            read()


@pytest.fixture(scope="module")
def samples(plain, tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    others = [make(folder / f"a.{end}", "-i", plain, "-t 0.3 -c copy") for end in ("mkv", "ts", "flv")]
    return [path.read_bytes() for path in (plain, *others)]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(0, 3), st.lists(st.tuples(st.integers(0, 2500), st.integers(0, 255)), max_size=12))
def test_any_damage_to_headers_gives_frames_or_our_own_error(samples, which, edits):
    data = bytearray(samples[which])
    for offset, value in edits:
        data[offset] = value
    with contextlib.suppress(VideoError, LimitError):
        source = open_source(io.BytesIO(data))
        assert source.measure_duration() >= 0
        times = [frame.time for frame in source.frames() if not isinstance(frame, Unreadable)]
        assert times == sorted(times)
