"""Make a span's fingerprint as strict as its pictures allow.

A still scene barely changes in a re-encode, so small edits to it can be caught. Fast motion and cuts move the
features whenever frames are dropped or repeated, so they need wider steps.
"""

import numpy as np

from verifier_core._arrays import Real
from verifier_core._bound.features import GROUP_SIZES, QUARTERS, REACH_SECONDS, SpanPictures
from verifier_core._bound.fingerprint import STEPS, UNREST_LIMITS

# In levels: what coding noise, scaling and clipping need even when nothing moves.
_LEAST_LAYOUT_STEP = 3.3
_LEAST_MOTION_STEP = 1.6
_JITTER_SECONDS = (0.02, 0.05)  # half a frame at 25 fps, and more for slower video
_UNREST_GAIN, _UNREST_NOISE = 1.2, 1.5


def _index_above(table: Real, value: float) -> int:
    return min(int(np.searchsorted(table, value)), len(table) - 1)


def choose_steps(pictures: SpanPictures) -> tuple[int, int]:
    frame = pictures.seconds / max(1, len(pictures.edges) - 1)
    jitter = float(np.clip(frame / 3, *_JITTER_SECONDS))
    moved = np.abs([pictures.features(offset) - pictures.features() for offset in (-jitter, jitter)]).max(
        axis=0
    )
    layout, motion = np.split(moved, np.cumsum(GROUP_SIZES))[:2]
    return (
        _index_above(STEPS, _LEAST_LAYOUT_STEP + layout.max()),
        _index_above(STEPS, _LEAST_MOTION_STEP + motion.max()),
    )


def choose_unrest(pictures: SpanPictures) -> tuple[int, ...]:
    cuts, edges, unrest = pictures.quarter_edges(0.0), pictures.edges, pictures.unrest()
    limits = []
    for quarter in range(QUARTERS):
        near = (edges[1:] >= cuts[quarter] - REACH_SECONDS) & (
            edges[:-1] <= cuts[quarter + 1] + REACH_SECONDS
        )
        limits.append(_index_above(UNREST_LIMITS, unrest[quarter, near].max() * _UNREST_GAIN + _UNREST_NOISE))
    return tuple(limits)
