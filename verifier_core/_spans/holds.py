"""Notice where a copy holds one frame, as re-encoders do to fill time that has only sound."""

import numpy as np

from verifier_core._base.arrays import Real

from .window import Window

LONGEST_HOLD = 1.0
"""Seconds for which the first or last picture may stay, beyond any signed sound, and mislead nobody."""
_MOST_CELL_LEVELS, _MOST_MEAN_LEVELS = 14.0, 1.3  # an encoder goes on refining a held frame
_SHORTEST_SECONDS = 0.1


class Holds:
    def __init__(self) -> None:
        self._first: Real | None = None
        self._since = 0.0
        self._past: list[tuple[float, float]] = []

    def add(self, window: Window) -> None:
        """Call it after each frame."""
        luma = window.latest_luma()
        if self._first is not None:
            changes = np.abs(luma - self._first)
            if changes.max() <= _MOST_CELL_LEVELS and changes.mean() <= _MOST_MEAN_LEVELS:
                return
            if window.end - self._since >= _SHORTEST_SECONDS:
                self._past.append((self._since, window.end))
        self._first, self._since = luma, window.end

    def covers(self, start: float, end: float) -> bool:
        """Whether one picture shows from `start` to `end`."""
        return self._since <= start or any(since <= start and end <= until for since, until in self._past)
