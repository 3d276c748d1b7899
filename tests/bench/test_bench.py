"""The benchmark runs, resumes, and counts a failure as one."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from skimage.metrics import structural_similarity

from bench.quality import _structural
from tests.support.media import FAST, ffmpeg


def test_a_run_writes_json_a_table_and_a_plot_and_a_second_run_reuses_everything(short_video, tmp_path):
    (tmp_path / "clips").mkdir()
    ffmpeg("-i", short_video, "-t", 2, "-an", *FAST, tmp_path / "clips/one.mp4")
    options = [
        "--psnr",
        "38",
        "--suite",
        "robustness",
        "--channels",
        "clean",
        "crop80",
        "--out",
        tmp_path / "out",
    ]

    def run():
        command = [sys.executable, "-m", "bench", tmp_path / "clips", *options]
        subprocess.run(command, cwd=Path(__file__).parents[2], check=True, capture_output=True)
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "out/cache").rglob("*.*")}

    first = run()
    (tmp_path / "clips/one.mp4").touch()
    assert run() == first
    cells = json.loads((tmp_path / "out/bound+38dB-robustness-1clips.json").read_text())["one"]["cells"]
    assert [(cell["whole"], cell["wrong_key_accepted"]) for cell in cells.values()] == [
        (True, False),
        (False, False),
    ]
    assert cells["clean"]["bit_accuracy"] > 0.9
    assert "| crop80 | 0/1 |" in (tmp_path / "out/bound+38dB-robustness-1clips.md").read_text()
    assert (tmp_path / "out/bound+38dB-robustness-1clips.png").read_bytes().startswith(b"\x89PNG")


def test_ssim_agrees_with_scikit_image():
    rng = np.random.default_rng(0)
    first = rng.random((192, 192, 3))
    second = first + rng.normal(0, 0.1, first.shape)
    expected = structural_similarity(
        first, second, channel_axis=-1, data_range=1, gaussian_weights=True, use_sample_covariance=False
    )
    assert _structural(first, second)[0] == pytest.approx(expected, abs=0.003)
    assert _structural(first, first) == pytest.approx((1, 1))
