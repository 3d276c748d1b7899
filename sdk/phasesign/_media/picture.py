"""A picture on its way from the decoder to the encoder."""

from dataclasses import dataclass, replace

import av

from verifier_core import Frame

from .planes import Plane


@dataclass(frozen=True)
class Picture:
    frame: Frame
    """The planes are read-only: the decoder may still be predicting from them."""
    tick: int
    """The frame's time in the source's `time_base`, and `ticks` its duration."""
    ticks: int
    decoded: av.VideoFrame
    """Holds the luma and what travels with it, such as field flags and captions."""
    is_repeat: bool = False

    def with_chroma(self, cb: Plane, cr: Plane) -> "Picture":
        """Nothing is copied, so leave the arrays alone until the encoder has taken the picture."""
        for plane in (cb, cr):
            if (plane.shape, plane.dtype) != (self.frame.cb.shape, self.frame.cb.dtype):
                raise ValueError(
                    f"chroma must be {self.frame.cb.dtype} {self.frame.cb.shape}, "
                    f"not {plane.dtype} {plane.shape}"
                )
        return replace(self, frame=replace(self.frame, cb=cb, cr=cr))
