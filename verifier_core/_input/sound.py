"""A stretch of decoded sound, as a host hands it to the core."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True)
class SoundBlock:
    """Samples of the track that a player picks. The core keeps no reference to them after a call."""

    time: float
    """Seconds at which the first sample is heard, from the same origin as the frames."""
    samples: NDArray[Any]
    """(channels, samples), floating point from -1 to 1, in the usual order: L, R, C, LFE, then surrounds."""
    rate: int
    """Samples a second."""
