"""Tags in an old encoding, captures that stop anywhere, and sound that only has a cover."""

import pytest

from phasesign._media.reading.captures import up_to_last_whole_picture
from phasesign._media.reading.source import CUT_SHORT, open_source
from tests.support.clips import PICTURES, TONE, X264, X265, make, probe, rewrite, whole_frames
from verifier_core import VideoError

FRAGMENTS = "-movflags frag_keyframe+empty_moov"


def pictures_in(path):
    return probe(path, "-show_packets", "-select_streams", "v")["packets"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("h264.ts", X264),
        ("hevc.ts", X265),
        ("mpeg2.ts", "-c:v mpeg2video -q:v 2 -bf 2 -g 10"),
        ("a.flv", X264),
        ("a.nut", X264),
        ("a.mp4", f"{X264} {FRAGMENTS}"),
        ("a.mkv", f"{X264} -live 1"),
    ],
)
def test_a_capture_may_stop_inside_any_picture(name, options, tmp_path):
    whole, capture = make(tmp_path / name, PICTURES, TONE, "-c:a aac", options), tmp_path / f"cut-{name}"
    assert not up_to_last_whole_picture(open_source(whole)).stops_inside_picture
    packets = pictures_in(whole)
    for kept in (20, 21, 22, 23):
        capture.write_bytes(
            whole.read_bytes()[: int(packets[kept]["pos"]) + int(packets[kept]["size"]) * 2 // 3]
        )
        assert abs(len(list(up_to_last_whole_picture(open_source(capture)).pictures())) - kept) <= 1
    warnings = rewrite(capture, tmp_path / "out.mp4", segments=1)
    assert set(warnings) <= {CUT_SHORT}
    assert len(whole_frames(tmp_path / "out.mp4")) >= 22


def test_damage_before_the_last_picture_is_still_refused(tmp_path):
    path = make(tmp_path / "a.ts", PICTURES, X264)
    data, packets = path.read_bytes(), pictures_in(path)
    hole, cut = (int(packets[index]["pos"]) + 376 for index in (10, 20))
    path.write_bytes(data[:hole] + data[hole + 188 : cut])
    with pytest.raises(VideoError, match="damaged near"):
        list(up_to_last_whole_picture(open_source(path)).pictures())


@pytest.mark.parametrize("container", ["mp4", "mkv"])
def test_tags_that_are_not_utf8_are_read_as_windows_1252_with_a_warning(container, plain, tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_bytes(
        b";FFMETADATA1\ntitle=Caf\xe9 \x93ol\xe9\x94\ncomment=Caf\xc3\xa9\n"
        b"[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=10\ntitle=D\xe9but\n"
    )
    source = make(
        tmp_path / "a.nut",
        "-i",
        plain,
        "-i",
        notes,
        "-map_metadata 1 -c copy -metadata:s:a handler_name=Fran\udce7ais",
    )
    warnings = rewrite(source, tmp_path / f"out.{container}", segments=1)
    assert "These tags are not UTF-8, and were read as Windows-1252: title, handler_name." in warnings
    written = probe(tmp_path / f"out.{container}")
    tags = {name.lower(): value for name, value in written["format"]["tags"].items()}
    assert (tags["title"], tags["comment"]) == ("Café “olé”", "Café")
    assert written["chapters"][0]["tags"]["title"] == "Début"
    assert "Français" in written["streams"][1]["tags"].values()


def test_sound_with_cover_art_is_no_video_and_the_error_says_how_to_make_one(tmp_path):
    path = make(tmp_path / "a.mp3", TONE, PICTURES, "-map 0 -map 1 -frames:v 1 -c:v mjpeg")
    with pytest.raises(VideoError, match=r"sound and cover art, but no video.*ffmpeg -loop 1"):
        open_source(path)
