"""Crop rectangles, tracks and edit lists are found in real files, whatever state they are in."""

import io
import random

import pytest

from phasesign._media.reading import source as source_module
from phasesign._media.reading.headers import contents_of
from phasesign._media.reading.source import open_source
from phasesign._media.reading.stills import still
from tests.support.boxes import with_aperture, with_edits
from tests.support.clips import PICTURES, TONE, X264, make, rewrite
from tests.support.media import remuxed


@pytest.fixture(params=["mov", "matroska"])
def cropped(request, plain, tmp_path):
    path = with_aperture(plain, tmp_path / "in.mp4", 100, 90, -4, 1)
    return path if request.param == "mov" else remuxed(path, tmp_path / "in.mkv")


def test_the_hidden_edges_are_counted_and_their_loss_is_named(cropped, tmp_path):
    assert open_source(cropped).hidden_pixels == (28, 6)
    (warning,) = rewrite(cropped, tmp_path / "out.mp4")
    assert "crop rectangle" in warning
    assert open_source(tmp_path / "out.mp4").hidden_pixels == (0, 0)


def test_a_full_size_aperture_hides_only_what_it_moves_out(plain, tmp_path):
    assert open_source(with_aperture(plain, tmp_path / "a.mp4", 128, 96)).warnings == ()
    assert open_source(with_aperture(plain, tmp_path / "b.mp4", 128, 96, 0, -9)).hidden_pixels == (0, 18)


def test_damaged_headers_give_an_answer_and_leave_the_position_alone(cropped):
    rng, whole, name = random.Random(5), cropped.read_bytes(), open_source(cropped).format_name
    headers = max(0, whole.rfind(b"moov") - 4)
    for _ in range(400):
        data = bytearray(whole[: rng.choice([len(whole), headers + rng.randrange(900)])])
        for _ in range(6):
            at = headers + rng.randrange(700)
            data[at : at + 1] = rng.choice([b"\0", b"\1", b"\xff", rng.randbytes(1)])
        file = io.BytesIO(data)
        file.seek(3)
        assert min(contents_of(file, name).hidden_pixels) >= 0
        assert file.tell() == 3


def test_a_still_does_not_wait_for_the_headers(cropped, monkeypatch):
    monkeypatch.delattr(source_module, "contents_of")
    assert still(cropped, 0.5).shape == (96, 128, 3)


@pytest.mark.parametrize(
    ("name", "codecs"),
    [
        ("a.mp4", ("aac", "ac3")),
        ("a.mov", ("pcm_s16le", "alac")),
        ("a.mkv", ("flac", "libopus")),
        ("a.ts", ("aac", "mp2", "ac3", "eac3", "libopus")),
        ("a.m2ts", ("ac3", "pcm_bluray")),
        ("silent.ts", ()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_sound_tracks_are_counted(name, codecs, tmp_path):
    sound = [f"-map 1 -c:a:{index} {codec}" for index, codec in enumerate(codecs)]
    contents = open_source(make(tmp_path / name, PICTURES, TONE, "-map 0", *sound, X264)).contents
    assert (contents.video_tracks, contents.sound_tracks) == (1, len(codecs))


def test_each_track_has_its_own_edit_list(plain, tmp_path):
    (sound,) = open_source(plain).contents.edits("sound", 0)
    assert (sound.start, sound.end, sound.stored_start) == pytest.approx((0, 1.2, 1024 / 48000))
    edited = open_source(with_edits(plain, tmp_path / "a.mp4", [(0.8, 0.4), (0, 0.4)])).contents
    assert [edit.at for edit in edited.edits("video", 0)] == [0, 0.4]


def test_video_that_begins_late_in_a_transport_stream_is_an_extra_track(tmp_path):
    first = make(tmp_path / "a.ts", "-f lavfi -i testsrc2=64x48:duration=12", X264)
    late = make(tmp_path / "b.ts", PICTURES, X264, "-mpegts_start_pid 300")
    assert open_source(io.BytesIO(first.read_bytes() + late.read_bytes())).extra_video_tracks == 1
