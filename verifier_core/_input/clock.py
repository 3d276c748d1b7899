"""Turn a host's timestamps into a time axis that starts at 0 and never runs backwards."""

import math

from verifier_core._base.errors import VideoError
from verifier_core._base.limits import check_duration
from verifier_core._base.phrase import Phrase

from .frame import Frame

_LONE_FRAME_SECONDS = 0.04


class Clock:
    def __init__(self) -> None:
        self._origin: float | None = None
        self.now = 0.0
        self._last_duration = _LONE_FRAME_SECONDS

    def tick(self, frame: Frame) -> float:
        """The frame's time. When timestamps jump back, it follows the frame before, as in a player."""
        if not (math.isfinite(frame.time) and math.isfinite(frame.duration)):
            raise VideoError(Phrase("damaged-file", "A frame has no valid time."), "Re-encode the video.")
        if self._origin is None:
            self._origin = frame.time
        if frame.time - self._origin < self.now - 1e-6:
            self._origin = frame.time - self.end
        step = max(0.0, frame.time - self._origin - self.now)
        self.now += step
        self._last_duration = frame.duration if frame.duration > 0 else step or self._last_duration
        check_duration(self.now)
        return self.now

    @property
    def end(self) -> float:
        """When the latest frame ends, if no other follows."""
        return self.now + self._last_duration
