"""How much of each sheet a frame carries, given when it is on screen."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from phasesign._media.picture import Picture
from verifier_core._toolkit import SHEETS, Real

# Each change of pattern is spread over an eighth of a run, which is harder to see than a jump.
_FADE_RUNS = 1 / 16
_LONG_FRAME_RUNS = 0.5
_SHORTEST_PIECE_SECONDS = 0.01


def shares(start: Real | float, end: Real | float, seconds: float) -> Real:
    """(..., sheets), from -1 to 1, for frames shown between these times of a span `seconds` long."""
    first, last = (np.asarray(time)[..., None] * SHEETS.runs / seconds for time in (start, end))
    first, last = first - _FADE_RUNS, last + _FADE_RUNS
    centres = 2 * np.arange(SHEETS.count) + 1

    def integral(runs: Real) -> Real:
        area: Real = np.maximum(0, 1 - np.abs(runs - centres))
        return area

    mean: Real = (integral(last) - integral(first)) / (last - first)
    return mean


def delivered_share(edges: Real, seconds: float) -> float:
    """How much of the mark frames with these edges can show. Long frames blur the runs together."""
    inside = np.clip(edges, 0, seconds)
    own = edges[:-1] >= -1e-6  # a frame held over from the span before carries none of this one's mark
    power = (shares(edges[:-1], edges[1:], seconds) ** 2).sum(axis=-1)
    return float((power * own * np.diff(inside)).sum() / seconds)


def has_long_frames(edges: Real, seconds: float) -> bool:
    return bool(np.diff(edges).max() > _LONG_FRAME_RUNS * seconds / SHEETS.runs)


def with_repeats(
    pictures: Iterable[Picture], spans: Sequence[tuple[float, float]], time_base: Fraction
) -> Iterator[Picture]:
    """Show a long-held picture again at each run, so that the mark can change under it.

    That is done in `spans`, which are each a start and a length.
    """
    runs = np.concatenate(
        [start + np.arange(SHEETS.runs) * seconds / SHEETS.runs for start, seconds in spans]
    )
    shortest_run = min(seconds for _, seconds in spans) / SHEETS.runs
    for picture in pictures:
        start, duration = picture.frame.time, picture.frame.duration
        if duration <= _LONG_FRAME_RUNS * shortest_run:
            yield picture
            continue
        first, last = np.searchsorted(
            runs, (start + _SHORTEST_PIECE_SECONDS, start + duration - _SHORTEST_PIECE_SECONDS)
        )
        cuts = [math.ceil(time / time_base) for time in runs[first:last].tolist()]
        for tick, following in pairwise([picture.tick, *cuts, picture.tick + picture.ticks]):
            times = {"time": float(tick * time_base), "duration": float((following - tick) * time_base)}
            frame = replace(picture.frame, time=times["time"], duration=times["duration"])
            yield replace(picture, tick=tick, ticks=following - tick, frame=frame)
