"""From a span's slots to what is added to each of its frames."""

import numpy as np

from verifier_core import Frame
from verifier_core._toolkit import Integers, Real, as_stored, sheets, turned_shape

from . import informed, rhythm
from .strength import quantise

_SHARE_STEPS = 16


def span_marks(host: informed.Host, slots: Real, frame: Frame) -> Real:
    """The sheets for frames like this one: as stored, and each with a mean square of 1."""
    shape = turned_shape(frame.cb.shape, frame)
    portrait = sheets.is_portrait(frame.display_aspect)
    drawn = informed.draw(slots, host.mask, shape[::-1] if portrait else shape)
    return np.stack([as_stored(sheet.T if portrait else sheet, frame) for sheet in drawn])


class SpanPainter:
    """Gives each frame of a span its mix of the sheets. Most frames repeat the one before."""

    def __init__(self, marks: Real, start: float, seconds: float, psnr: float) -> None:
        self._marks, self._start, self._seconds, self._psnr = marks, start, seconds, psnr
        self._latest: tuple[list[float], Integers] | None = None

    def steps_for(self, frame: Frame) -> Integers:
        since = frame.time - self._start
        shares = rhythm.shares(since, since + frame.duration, self._seconds)
        mix = (np.rint(shares * _SHARE_STEPS) / _SHARE_STEPS).tolist()
        if self._latest is None or self._latest[0] != mix:
            pattern = np.zeros(self._marks.shape[1:], np.float32)
            for share, mark in zip(mix, self._marks, strict=True):
                if share:
                    pattern += share * mark
            self._latest = (mix, quantise(pattern, self._psnr, frame.bit_depth))
        return self._latest[1]
