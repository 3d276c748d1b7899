"""A crop rectangle in the container is found, whatever state the file is in."""

import io
import random

import pytest

from phasesign._media.headers.cropping import hidden_pixels
from phasesign._media.reading.source import open_source
from tests.support.boxes import with_aperture
from tests.support.clips import rewrite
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
        assert min(hidden_pixels(file, name)) >= 0
        assert file.tell() == 3
