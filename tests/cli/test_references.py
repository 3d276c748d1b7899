"""From `sign --catalog` and `batch --catalog` to the boxes on a repost."""

import json
import re
import shutil

import numpy as np
import pytest
from PIL import Image

import phasesign
from phasesign._verifying.figure import ADDED_COLOUR
from tests.cli.support import run
from tests.release.support import CLIP
from tests.storage.support import talker_video
from tests.support.media import FAST, ffmpeg

SIGNING = ["--key", "k.key", "--message", "Desk", "--preset", "veryfast", "--survive", "none", "--psnr", 40]


@pytest.fixture
def folder(tmp_path, key, made_once):
    key.save(tmp_path / "k.key", None)
    (tmp_path / "k.pub").write_text(key.public_key.to_line())
    (tmp_path / "in").mkdir()
    shutil.copy(talker_video(made_once), tmp_path / "in/a.mp4")
    return tmp_path


def test_a_cropped_repost_with_a_logo_is_explained_and_drawn(folder):
    signed = run(folder, "sign", "in/a.mp4", "-o", "out.mp4", *SIGNING, "--catalog", "catalog")
    reference = re.search(r"^  reference (.+)$", signed.stdout, re.MULTILINE)[1]
    edit = "crop=576:360:0:0,drawbox=x=432:y=36:w=86:h=54:color=white:t=fill"
    ffmpeg("-i", folder / "out.mp4", "-vf", edit, *FAST, "-c:a copy", folder / "repost.mp4")
    true_box = pytest.approx([75, 90, 10, 25], abs=6)

    shown = run(folder, "verify", "repost.mp4", "--pub", "k.pub", "--catalog", "catalog")
    assert shown.returncode == 3
    for line in (
        "reference +used",
        "changes +cropped, overlay",
        r"out of view +(9|10|11)%",
        "faces +matches",
    ):
        assert re.search(f"^  {line}", shown.stdout, re.MULTILINE), shown.stdout
    box = re.search(r"s: edited\n +added at (\d+)% to (\d+)% across, (\d+)% to (\d+)% down", shown.stdout)
    assert list(map(int, box.groups())) == true_box

    options = ["--pub", "k.pub", "--reference", reference, "--png", "boxes.png", "--json"]
    assert json.loads(run(folder, "inspect", "repost.mp4", *options).stdout)["report"]["reference"]
    with Image.open(folder / "boxes.png") as picture:
        drawn = (np.asarray(picture) == ADDED_COLOUR).all(axis=2)
    # Only the box has long straight lines; its label has none.
    columns, rows = (np.flatnonzero(drawn.sum(axis=axis) > 40) for axis in (0, 1))
    assert [*columns[[0, -1]] / 5.76, *rows[[0, -1]] / 3.6] == true_box


def test_a_batch_fills_a_catalog(folder, key):
    shutil.copy(CLIP, folder / "in/a.mp4")
    done = run(
        folder, "batch", "in", "-o", "out", *SIGNING, "--psnr", 32, "--jobs", 1, "--catalog", "catalog"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    report = phasesign.verify(folder / "out/a.mp4", keys=[key.public_key], catalog=folder / "catalog")
    assert (report.verdict, report.reference) == ("VERIFIED", True)
