"""Make a span's fingerprint as strict as its pictures allow.

A still scene barely changes in a re-encode, so small edits to it can be caught. Fast motion and cuts move the
features whenever frames are dropped or repeated, so they need wider steps.
"""

import numpy as np

from verifier_core._toolkit import (
    GROUP_SIZES,
    QUARTERS,
    REACH_SECONDS,
    STEPS,
    UNREST_LIMITS,
    Real,
    SpanPictures,
)

# In levels, for layout and for motion: what coding noise and scaling need even when nothing moves.
_LEAST_STEPS = (3.3, 1.9)
_CLIPPING_GAIN, _MOST_FOR_CLIPPING = 1.6, 11.0
_JITTER_SECONDS = (0.02, 0.05)  # half a frame at 25 fps, and more for slower video
_UNREST_GAIN, _UNREST_NOISE = 1.2, 1.5


def _index_above(table: Real, value: float) -> int:
    return min(int(np.searchsorted(table, value)), len(table) - 1)


def _largest(changes: Real) -> Real:
    """Of the layout features, and of the motion features."""
    groups = np.split(np.abs(changes), np.cumsum(GROUP_SIZES), axis=-1)
    return np.array([group.max() for group in groups[:2]])


def choose_steps(pictures: SpanPictures, clipped: SpanPictures) -> tuple[int, int]:
    """`clipped` is the same span without the levels above white, which many players and filters drop."""
    frame = pictures.seconds / max(1, len(pictures.edges) - 1)
    jitter, exact = float(np.clip(frame / 3, *_JITTER_SECONDS)), pictures.features()
    moved = _largest(np.array([pictures.features(offset) - exact for offset in (-jitter, jitter)]))
    lost = np.minimum(_largest(clipped.features() - exact) * _CLIPPING_GAIN, _MOST_FOR_CLIPPING)
    layout, motion = np.maximum(moved + _LEAST_STEPS, lost)
    return _index_above(STEPS, layout), _index_above(STEPS, motion)


def choose_unrest(pictures: SpanPictures) -> tuple[int, ...]:
    cuts, edges, unrest = pictures.quarter_edges(0.0), pictures.edges, pictures.unrest()
    limits = []
    for quarter in range(QUARTERS):
        near = (edges[1:] >= cuts[quarter] - REACH_SECONDS) & (
            edges[:-1] <= cuts[quarter + 1] + REACH_SECONDS
        )
        limits.append(_index_above(UNREST_LIMITS, unrest[quarter, near].max() * _UNREST_GAIN + _UNREST_NOISE))
    return tuple(limits)
