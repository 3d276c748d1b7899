"""The written file keeps what the source had, or says what it lost."""

import subprocess
import sys
from itertools import islice, pairwise

import numpy as np
import pytest

from phasesign._base.errors import OutputError
from phasesign._media.reading.source import open_source
from phasesign._media.writing.encoding import choose_encoding
from phasesign._media.writing.track import Track
from tests.support.boxes import with_matrix
from tests.support.clips import (
    PICTURES,
    TONE,
    X264,
    X265,
    make,
    probe,
    rewrite,
    streams,
    whole_frames,
)
from tests.support.media import ffmpeg
from verifier_core._base.errors import UsageError

HDR = (
    "-pix_fmt yuv420p10le -color_primaries bt2020 -color_trc smpte2084 -colorspace bt2020nc "
    f"{X265}:max-cll=900,300:master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
)


@pytest.fixture(scope="module")
def uneven(tmp_path_factory):
    """Variable frame timing, with a last frame that stays for half a second."""
    folder = tmp_path_factory.mktemp("uneven")
    gaps = r"-vf setpts=PTS+gte(N\,2)*3+gte(N\,14)*12+gte(N\,28)*20 -fps_mode passthrough"
    path = make(folder / "in.mp4", PICTURES, gaps, X264, "-bf 0 -use_editlist 0")
    data = bytearray(path.read_bytes())
    table = data.index(b"stts") + 8
    last = table + 4 + 8 * (int.from_bytes(data[table : table + 4]) - 1)
    data[last + 4 : last + 8] = (6400).to_bytes(4)
    path.write_bytes(data)
    return path


@pytest.fixture(scope="module")
def hdr(tmp_path_factory):
    return make(tmp_path_factory.mktemp("hdr") / "hdr.mp4", PICTURES, HDR)


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """Two sound tracks, subtitles, chapters, tags, a font and a second video track."""
    folder = tmp_path_factory.mktemp("film")
    (folder / "cues.srt").write_text("1\n00:00:00,200 --> 00:00:00,700\nGrüße, 世界\n", encoding="utf-8")
    (folder / "tags.txt").write_text(
        ";FFMETADATA1\ntitle=Harbour\ndesk=Foreign\n"
        "[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=500\ntitle=One\n"
        "[CHAPTER]\nTIMEBASE=1/1000\nSTART=500\nEND=1200\ntitle=Two\n"
    )
    (folder / "font.ttf").write_bytes(b"not really a font")
    return make(
        folder / "film.mkv",
        *(PICTURES, TONE, "-i", folder / "cues.srt", "-i", folder / "tags.txt"),
        *("-map 0 -map 1 -map 1 -map 2 -map 0 -map_metadata 3 -map_chapters 3", X264),
        "-c:a:0 aac -c:a:1 pcm_s16le -c:s srt -metadata:s:a:1 language=fra -metadata:s:s:0 language=deu",
        *("-attach", folder / "font.ttf", "-metadata:s:t mimetype=font/ttf"),
    )


def timing(path):
    frames = whole_frames(path)
    return [frame.time for frame in frames] + [frames[-1].time + frames[-1].duration]


@pytest.mark.parametrize(
    "form",
    [
        "h264.mp4",
        "h264.mov",
        "h264.mkv",
        "h264.ts",
        "hevc.mp4",
        "hevc.mkv",
        "hevc.ts",
        "vp9.webm",
        "vp9.mp4",
        "av1.mp4",
        "av1.webm",
    ],
)
def test_segments_join_into_one_valid_stream(form, uneven, tmp_path, capfd):
    codec, output = form.partition(".")[0], tmp_path / form
    assert rewrite(uneven, output, segments=4, codec=codec) == []
    assert capfd.readouterr() == ("", "")
    expected = timing(uneven)
    assert expected[-1] - expected[-2] == pytest.approx(0.5)
    stored = slice(-1 if form.endswith(".ts") else None)  # a transport stream has no durations
    assert timing(output)[stored] == pytest.approx(expected[stored], abs=1e-3)

    found = probe(output, "-show_packets", "-count_frames", "-err_detect", "explode")
    assert (found["streams"][0]["codec_name"], found["streams"][0]["nb_read_frames"]) == (codec, "30")
    packets = [packet for packet in found["packets"] if "dts" in packet]
    assert all(a["dts"] < b["dts"] <= b["pts"] for a, b in pairwise(packets))
    for before, after in zip(whole_frames(uneven), whole_frames(output), strict=True):
        assert np.abs(before.luma.astype(int) - after.luma).mean() < 4


@pytest.mark.parametrize("rate", ["5", "361/50", "30000/1001"])
@pytest.mark.parametrize("form", ["h264.mp4", "h264.mkv", "h264.ts", "hevc.mp4", "vp9.webm"])
def test_a_change_of_rate_keeps_the_last_frame(form, rate, tmp_path):
    def at_60(path):
        return len(ffmpeg("-i", path, "-vf fps=60 -s 2x2 -pix_fmt gray -f rawvideo -")) // 4

    source = make(tmp_path / "in.mp4", f"-f lavfi -i testsrc2=128x96:rate={rate}:duration=2", X264)
    rewrite(source, tmp_path / form, codec=form.partition(".")[0])
    assert timing(tmp_path / form) == pytest.approx(timing(source), abs=2e-3)
    assert at_60(tmp_path / form) == pytest.approx(at_60(source), abs=1)


def test_redone_segment_replaces_only_itself_and_never_touches_the_decoder(plain, tmp_path):
    source = open_source(plain)
    track = Track(source, choose_encoding(source, ".mp4", preset="veryfast"), tmp_path)
    pictures = source.pictures()
    for index in range(3):
        track.encode(index, islice(pictures, 10))
    track.write(tmp_path / "first")

    kept = list(source.pictures())
    grey = np.full((48, 64), 100, np.uint8)
    track.encode(1, (picture.with_chroma(grey, grey + 50) for picture in kept[10:20]))
    track.write(tmp_path / "second")
    first, second = whole_frames(tmp_path / "first"), whole_frames(tmp_path / "second")
    assert [not np.array_equal(a.cb, b.cb) for a, b in zip(first, second, strict=True)] == [
        10 <= index < 20 for index in range(30)
    ]
    assert (second[15].cb.mean(), second[15].cr.mean()) == pytest.approx((100, 150), abs=1)
    assert np.array_equal(kept[15].frame.cb, whole_frames(plain)[15].cb)
    assert len(list(tmp_path.glob("*.packets"))) == 3


def test_chroma_of_the_wrong_shape_or_type_is_refused(plain):
    picture = next(open_source(plain).pictures())
    with pytest.raises(ValueError, match="chroma must be uint8"):
        picture.with_chroma(picture.frame.cb.astype(float), picture.frame.cr)


def test_mp4_is_fast_start_and_its_sound_is_untouched(plain, tmp_path):
    output = tmp_path / "out.mp4"
    assert rewrite(plain, output) == []
    data = output.read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    assert ffmpeg("-i", output, "-f s16le -") == ffmpeg("-i", plain, "-f s16le -")


def beep_after_first_frame(path):
    """Seconds from the first frame to the start of the sound's only beep."""
    raw = ffmpeg("-copyts -i", path, "-af aresample=8000:async=1:min_hard_comp=0.001:first_pts=0 -f s16le -")
    onset = np.argmax(np.abs(np.frombuffer(raw, np.int16)) > 1000) / 8000
    return onset - float(streams(path, "video")[0]["start_time"])


@pytest.mark.parametrize(
    ("name", "options", "output"),
    [
        ("late-picture.mkv", "-vf setpts=PTS+8 -fps_mode passthrough -c:a flac", "out.mp4"),
        ("late-sound.mkv", "-af asetpts=PTS+0.3/TB -c:a pcm_s16le", "out.mp4"),
        ("broadcast.ts", "-c:a aac", "out.mkv"),
        ("broadcast.ts", "-c:a ac3 -ac 1", "out.webm"),
        ("primed.mp4", "-c:a aac", "out.ts"),
        ("old.avi", "-c:a libmp3lame -bf 0", "out.mp4"),
    ],
)
def test_sound_stays_in_step(name, options, output, tmp_path):
    beep = r"-f lavfi -i aevalsrc=gte(t\,0.6)*sin(3000*t):d=1.2:s=44100"
    path = make(tmp_path / name, PICTURES, beep, X264, options)
    rewrite(path, tmp_path / output)
    assert beep_after_first_frame(tmp_path / output) == pytest.approx(beep_after_first_frame(path), abs=0.01)


@pytest.mark.parametrize("form", ["h264.mp4", "hevc.mp4", "av1.webm"])
def test_hdr_keeps_depth_tags_and_levels(form, hdr, tmp_path):
    rewrite(hdr, tmp_path / form, codec=form.partition(".")[0])
    (video,) = streams(tmp_path / form, "video")
    tags = [video[name] for name in ("pix_fmt", "color_primaries", "color_transfer", "color_space")]
    assert tags == ["yuv420p10le", "bt2020", "smpte2084", "bt2020nc"]
    look = open_source(tmp_path / form).look
    assert look.light_levels == (900, 300)
    display = look.mastering_display
    assert display.chromaticities == pytest.approx(
        (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329), abs=1e-4
    )
    assert (display.darkest, display.brightest) == pytest.approx((0.005, 1000), abs=1e-4)


def test_default_codec_fits_container_and_depth(plain, hdr, tmp_path):
    chosen = [
        choose_encoding(open_source(path), end).codec for path in (plain, hdr) for end in ("MP4", ".webm")
    ]
    assert chosen == ["h264", "vp9", "h264", "av1"]
    assert "10-bit depth" in " ".join(rewrite(hdr, tmp_path / "out.webm", codec="vp9"))
    assert whole_frames(tmp_path / "out.webm")[0].bit_depth == 8


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    path = tmp_path_factory.mktemp("wide") / "wide.mp4"
    return make(path, PICTURES, "-frames:v 5 -vf setsar=3/2 -pix_fmt yuvj420p", X264)


@pytest.mark.parametrize("form", ["h264.mp4", "h264.mkv", "hevc.ts", "vp9.mp4", "vp9.webm", "av1.mkv"])
def test_shape_and_full_range_are_kept(form, wide, tmp_path):
    rewrite(wide, tmp_path / form, segments=1, codec=form.partition(".")[0])
    (video,) = streams(tmp_path / form, "video")
    assert (video.get("display_aspect_ratio", "2:1"), video["color_range"]) == ("2:1", "pc")
    assert open_source(tmp_path / form).display_aspect == 2
    assert whole_frames(tmp_path / form)[0].luma.std() == pytest.approx(
        whole_frames(wide)[0].luma.std(), rel=0.03
    )


@pytest.mark.parametrize("top_first", [0, 1])
def test_field_order_is_kept(top_first, tmp_path):
    fields = f"-vf setfield={'tff' if top_first else 'bff'} -flags +ildct+ilme -c:v mpeg2video"
    path = make(tmp_path / "fields.ts", PICTURES, fields)
    assert rewrite(path, tmp_path / "out.mkv") == []
    found = probe(tmp_path / "out.mkv", "-show_frames")
    assert {(f["interlaced_frame"], f["top_field_first"]) for f in found["frames"]} == {(1, top_first)}
    assert found["streams"][0]["field_order"] in (("bb", "bt"), ("tt", "tb"))[top_first]
    assert "Interlacing is not kept" in rewrite(path, tmp_path / "out.webm")[0]


@pytest.mark.parametrize(
    ("extension", "sound", "subtitles", "warned"),
    [
        ("mkv", ["aac", "pcm_s16le"], "subrip", [4]),
        ("mov", ["aac", "pcm_s16le"], "mov_text", [3, 4, 5]),
        ("mp4", ["aac", "aac"], "mov_text", [2, 3, 4, 5]),
        ("webm", ["opus", "opus"], "webvtt", [1, 2, 3, 4, 5]),
    ],
)
def test_tracks_chapters_and_tags_travel(extension, sound, subtitles, warned, film, tmp_path):
    output = tmp_path / f"out.{extension}"
    warnings = rewrite(film, output)
    assert [int(warning.split()[2]) for warning in warnings] == warned
    found = probe(output)
    kept = [stream for stream in found["streams"] if stream["codec_type"] != "data"]
    assert [stream["codec_type"] for stream in kept].count("video") == 1
    assert [stream["codec_name"] for stream in kept[1:4]] == [*sound, subtitles]
    assert kept[2]["tags"]["language"] == "fra"
    assert [chapter["tags"]["title"] for chapter in found["chapters"]] == ["One", "Two"]
    tags = {name.lower(): value for name, value in found["format"]["tags"].items()}
    assert (tags["title"], tags["desk"]) == ("Harbour", "Foreign")
    cues = ffmpeg("-i", output, "-map 0:s:0 -f srt -").decode()
    assert "Grüße, 世界" in cues
    assert "00:00:00,2" in cues.partition("-->")[0] and "00:00:00,7" in cues.partition("-->")[2]
    assert (b"not really a font" in output.read_bytes()) == (extension == "mkv")


@pytest.mark.parametrize(
    ("name", "sound", "output"),
    [
        ("a.avi", "libmp3lame -ar 8000", "out.mp4"),
        ("a.avi", "adpcm_ms", "out.mkv"),
        ("a.mkv", "ac3 -ac 6", "out.webm"),
    ],
)
def test_sound_that_the_muxer_refuses_is_converted(name, sound, output, tmp_path):
    path = make(tmp_path / name, PICTURES, TONE, X264, f"-c:a {sound}")
    (warning,) = rewrite(path, tmp_path / output)
    assert "is converted" in warning
    assert streams(tmp_path / output, "audio")[0]["channels"] == (6 if "-ac 6" in sound else 1)


def test_overlapping_cues_do_not_delay_later_ones(tmp_path):
    cues = tmp_path / "cues.srt"
    cues.write_text("1\n00:00:00,100 --> 00:00:00,900\nA\n\n2\n00:00:00,300 --> 00:00:01,000\nB\n")
    path = make(tmp_path / "in.mkv", PICTURES, "-i", cues, X264)
    assert "overlapping cues" in rewrite(path, tmp_path / "out.mp4")[1]
    assert b"00:00:00,300 --> 00:00:01,000\nB" in ffmpeg("-i", tmp_path / "out.mp4", "-f srt -")


def test_transport_stream_names_all_that_it_cannot_hold(film, tmp_path):
    warnings = " ".join(rewrite(film, tmp_path / "out.ts"))
    for lost in ("Subtitle track 3", "Video track 4", "font.ttf", "Chapters", "title"):
        assert lost in warnings


def test_quicktime_chapters_timecode_and_subtitles_survive_a_second_trip(film, tmp_path):
    path = make(
        tmp_path / "in.mov", "-i", film, "-map 0:0 -map 0:s -c copy -c:s mov_text -timecode 01:02:03:04"
    )
    assert rewrite(path, tmp_path / "out.mov") == []
    found = probe(tmp_path / "out.mov")
    assert len(found["chapters"]) == 2
    assert found["streams"][0]["tags"]["timecode"] == "01:02:03:04"
    rewrite(path, tmp_path / "out.mkv")
    assert "世界" in ffmpeg("-i", tmp_path / "out.mkv", "-f srt -").decode()


def test_cover_art_is_not_the_video_and_is_kept(plain, tmp_path):
    cover = make(tmp_path / "cover.png", "-f lavfi -i color=red:200x200 -frames:v 1")
    path = make(
        tmp_path / "in.mp4", "-i", cover, "-i", plain, "-map 0 -map 1 -c copy -disposition:0 attached_pic"
    )
    source = open_source(path)
    assert (source.width, source.extra_video_tracks) == (128, 0)
    for name in ("out.mkv", "back.mp4"):
        rewrite(path, tmp_path / name)
        path = tmp_path / name
        assert cover.read_bytes() in path.read_bytes()
        assert len(streams(path, "audio")) == 1
    assert "cover art is not kept" in " ".join(rewrite(path, tmp_path / "out.webm"))


def test_lost_precision_and_transparency_are_named(tmp_path):
    path = make(tmp_path / "in.mkv", PICTURES, "-vf scale=127:95 -c:v ffv1 -pix_fmt yuva444p16le")
    warnings = " ".join(rewrite(path, tmp_path / "out.mp4"))
    for loss in ("from 16 to 10", "4:2:0", "Transparency", "127x95"):
        assert loss in warnings
    assert open_source(path).has_alpha


def test_closed_captions_are_kept_or_named(tmp_path):
    caption = b"GA94\x03\x41\x00\xfc\xc8\xe9\xff"
    message = b"\0\0\1\x06\x04\x0e\xb5\x00\x31" + caption + b"\x80"
    path = make(tmp_path / "in.h264", PICTURES, X264)
    path.write_bytes(path.read_bytes().replace(b"\0\0\1\x65", message + b"\0\0\1\x65"))
    for codec in ("h264", "hevc"):
        assert rewrite(path, tmp_path / "out.mp4", codec=codec) == []
        assert (tmp_path / "out.mp4").read_bytes().count(caption) == 3
    assert "captions are not kept" in rewrite(path, tmp_path / "out.webm")[0]


@pytest.mark.parametrize(
    ("extension", "choices", "cause"),
    [
        (".gif", {}, "cannot be written as .gif"),
        ("", {}, "no extension"),
        (".webm", {"codec": "h264"}, "cannot hold h264"),
        (".mp4", {"codec": "divx"}, "no codec"),
        (".mp4", {"crf": 52}, "CRF 52"),
        (".mp4", {"crf": float("nan")}, "CRF nan"),
        (".webm", {"crf": 30.5}, "whole number"),
        (".mp4", {"preset": "quick"}, "no preset"),
        (".mp4", {"chroma_qp_offset": -13}, "out of range"),
    ],
)
def test_bad_choice_is_refused_at_once(extension, choices, cause, plain):
    with pytest.raises(UsageError, match=cause):
        choose_encoding(open_source(plain), extension, **choices)


def test_turned_video_is_not_written_where_it_would_lie_on_its_side(plain, tmp_path):
    path = with_matrix(plain, tmp_path / "turned.mp4", 0, 1, -1, 0)
    with pytest.raises(UsageError, match="turned"):
        choose_encoding(open_source(path), ".ts")


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_chroma_offset_buys_truer_chroma(codec, plain, tmp_path):
    def error(offset):
        rewrite(plain, tmp_path / "out.mp4", segments=1, codec=codec, crf=30, chroma_qp_offset=offset)
        pairs = zip(whole_frames(plain), whole_frames(tmp_path / "out.mp4"), strict=True)
        return np.mean([(a.cr.astype(float) - b.cr) ** 2 for a, b in pairs])

    assert error(-8) < 0.7 * error(0)


def test_missing_folder_is_an_output_error(plain, tmp_path):
    with pytest.raises(OutputError, match="folder exists"):
        rewrite(plain, tmp_path / "absent" / "out.mp4")


FILL_THE_DISK = """
import resource, sys
from phasesign._base.errors import OutputError
from phasesign._media.writing.encoding import choose_encoding
from phasesign._media.reading.source import open_source
from phasesign._media.writing.track import Track

source = open_source(sys.argv[1])
for extension in ("mp4", "mkv", "ts"):
    track = Track(source, choose_encoding(source, extension, preset="veryfast"), sys.argv[2])
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))
    track.encode(0, source.pictures())
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 1 << 20))
    for step in (lambda: track.encode(0, source.pictures()), lambda: track.write(sys.argv[2] + "/out")):
        try:
            step()
        except OutputError as error:
            print(error)
"""


def test_full_disk_is_an_output_error(plain, tmp_path):
    done = subprocess.run(
        [sys.executable, "-B", "-c", FILL_THE_DISK, plain, tmp_path], capture_output=True, text=True
    )
    assert (done.stdout.count("There is no room"), done.stderr) == (6, "")
