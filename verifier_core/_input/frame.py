"""One decoded picture, as a host hands it to the core."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True)
class Frame:
    """Y, Cb and Cr planes as stored, with what it takes to show them.

    Planes are (rows, columns) arrays of uint8, or of uint16 when `bit_depth` is above 8. They may be strided
    views, chroma may have any subsampling, and the core keeps no reference to them after a call.
    """

    time: float
    """Seconds at which the frame appears, from any origin."""
    duration: float
    """Seconds it stays, or 0 if unknown. Only the last frame's counts: the others last until the next."""
    luma: NDArray[Any]
    cb: NDArray[Any]
    cr: NDArray[Any]
    bit_depth: int = 8
    full_range: bool = False
    rotation: int = 0
    """Degrees clockwise (0, 90, 180 or 270) to turn the stored picture for display."""
    flip: bool = False
    """Whether to mirror left and right after turning."""
    pixel_aspect: float = 1.0
    """Width over height of one stored pixel."""

    @property
    def display_aspect(self) -> float:
        """Width over height of the picture as shown."""
        rows, columns = self.luma.shape
        return aspect_as_shown(columns, rows, self.pixel_aspect, self.rotation)


def aspect_as_shown(width: int, height: int, pixel_aspect: float, rotation: int) -> float:
    stored = float(width * pixel_aspect / height)
    return 1 / stored if rotation % 180 else stored
