"""Packets of sound are joined into longer blocks."""

import numpy as np
import pytest

from phasesign._media.reading.sound import blocks
from tests.support.media import ffmpeg


def test_joining_loses_no_sample_and_closes_no_gap(tmp_path):
    path, gap = tmp_path / "gap.mkv", "asetpts=PTS+gte(N\\,4800)*0.1/TB"
    ffmpeg("-f lavfi -i sine=r=8000:d=1:samples_per_frame=160 -af", gap, "-c:a pcm_s16le", path)
    found = list(blocks(path, 0.0))
    assert [block.time for block in found] == pytest.approx([0, 0.26, 0.52, 0.7, 0.96])
    expected = np.frombuffer(ffmpeg("-i", path, "-f f32le -"), np.float32)
    np.testing.assert_array_equal(np.concatenate([block.samples[0] for block in found]), expected)
