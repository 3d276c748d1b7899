"""Turn a raw buffer, in any of WebCodecs' pixel formats, into a Frame.

YUV planes are viewed where they lie. RGB, which Firefox and canvases give, is taken back to the YUV that it
came from, so that the verifier sees what it would see outside a browser.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verifier_core._base.errors import VideoError
from verifier_core._base.limits import check_picture_size
from verifier_core._base.phrase import Phrase

from .frame import Frame

_PLANAR = re.compile(r"I(420|422|444)A?(?:P(10|12))?")
# Luma samples per chroma sample: (down, across).
_SUBSAMPLING = {"420": (2, 2), "422": (1, 2), "444": (1, 1)}
_PACKED_RGB = ("RGBA", "RGBX", "BGRA", "BGRX")

# The shares of red and blue in luma, by WebCodecs' names for the matrices.
_BT601 = (0.299, 0.114)
_LUMA_SHARES = {"bt709": (0.2126, 0.0722), "bt2020-ncl": (0.2627, 0.0593)}
_LUMA_BLACK, _LUMA_RANGE, _CHROMA_ZERO, _CHROMA_RANGE = 16, 219, 128, 224

_Plane = NDArray[Any]


@dataclass(frozen=True, kw_only=True)
class PixelLayout:
    """Where the picture lies in a buffer, and how it is to be shown."""

    format: str
    """A VideoPixelFormat, such as `I420`, `NV12`, `I420P10` or `BGRX`."""
    planes: Sequence[Sequence[int]]
    """Offset and stride of each plane, in bytes."""
    width: int
    """Of the visible rectangle, in luma samples, like the next three."""
    height: int
    left: int = 0
    top: int = 0
    matrix: str | None = None
    """For RGB formats, the matrix that made them from YUV. `rgb` says that I444 planes hold G, B and R."""
    full_range: bool = False
    """Of the YUV samples. For RGB formats, that they were of full range but converted as if of limited."""
    rotation: int = 0
    flip: bool = False
    pixel_aspect: float = 1.0


def is_readable_format(name: str) -> bool:
    return name == "NV12" or name in _PACKED_RGB or _PLANAR.fullmatch(name) is not None


def frame_from_buffer(buffer: NDArray[np.uint8], layout: PixelLayout, time: float, duration: float) -> Frame:
    """The frame may be a view of `buffer`, so use it before the buffer is filled again."""
    check_picture_size(layout.width, layout.height)
    bit_depth, full_range = 8, layout.full_range
    if planar := _PLANAR.fullmatch(layout.format):
        bit_depth = int(planar[2] or 8)
        sample = np.dtype("<u2" if planar[2] else "u1")
        luma = _view(buffer, layout, 0, sample)[..., 0]
        cb, cr = (_view(buffer, layout, n, sample, _SUBSAMPLING[planar[1]])[..., 0] for n in (1, 2))
        if layout.matrix == "rgb" and planar[1] == "444":
            red, green, blue = (plane >> (bit_depth - 8) for plane in (cr, luma, cb))
            luma, cb, cr = _to_yuv(red, green, blue, None)
            bit_depth, full_range = 8, False
    elif layout.format == "NV12":
        luma = _view(buffer, layout, 0, np.dtype("u1"))[..., 0]
        chroma = _view(buffer, layout, 1, np.dtype("u1"), _SUBSAMPLING["420"], channels=2)
        cb, cr = chroma[..., 0], chroma[..., 1]
    elif layout.format in _PACKED_RGB:
        pixels = _view(buffer, layout, 0, np.dtype("u1"), channels=4)
        red, green, blue = (pixels[..., layout.format.index(channel)] for channel in "RGB")
        luma, cb, cr = _to_yuv(red, green, blue, layout.matrix)
    else:
        raise VideoError(
            Phrase("unreadable-pixels", f"The pixel format {layout.format} is not known."),
            "Try another browser.",
        )
    return Frame(
        time=time,
        duration=duration,
        luma=luma,
        cb=cb,
        cr=cr,
        bit_depth=bit_depth,
        full_range=full_range,
        rotation=layout.rotation,
        flip=layout.flip,
        pixel_aspect=layout.pixel_aspect,
    )


def _view(
    buffer: NDArray[np.uint8],
    layout: PixelLayout,
    plane: int,
    sample: np.dtype[Any],
    subsampling: tuple[int, int] = (1, 1),
    channels: int = 1,
) -> _Plane:
    """The visible part of one plane, as (rows, columns, channels)."""
    down, across = subsampling
    # An odd last row or column still has a chroma sample.
    rows, columns = -(-layout.height // down), -(-layout.width // across)
    pixel_bytes = sample.itemsize * channels
    if plane < len(layout.planes) and min(rows, columns) > 0:
        offset, stride = layout.planes[plane]
        row_start = layout.left // across * pixel_bytes
        row_end = row_start + columns * pixel_bytes
        first_row = offset + layout.top // down * stride
        inside = min(offset, layout.left, layout.top) >= 0 and row_end <= stride <= buffer.size
        if inside and first_row + (rows - 1) * stride + row_end <= buffer.size:
            strides = (stride, pixel_bytes, sample.itemsize)
            return np.ndarray((rows, columns, channels), sample, buffer, first_row + row_start, strides)
    raise VideoError(
        Phrase("unreadable-pixels", "A decoded picture does not fit its buffer."), "Try another browser."
    )


def _to_yuv(red: _Plane, green: _Plane, blue: _Plane, matrix: str | None) -> tuple[_Plane, _Plane, _Plane]:
    """Full-range 8-bit RGB to limited-range 4:2:0."""
    red_share, blue_share = _LUMA_SHARES.get(matrix or "", _BT601)
    green_share = 1 - red_share - blue_share
    red, green, blue = (plane.astype(np.uint16) for plane in (red, green, blue))

    # Luma is full size, so it is worked in 16-bit integers, with weights in 256ths.
    total = round(256 * _LUMA_RANGE / 255)
    red_weight, blue_weight = round(total * red_share), round(total * blue_share)
    luma = red * red_weight
    luma += green * (total - red_weight - blue_weight)
    luma += blue * blue_weight
    luma += _LUMA_BLACK * 256 + 128
    luma >>= 8

    red, green, blue = (_sum_of_fours(plane).astype(np.float32) for plane in (red, green, blue))
    grey = red_share * red + green_share * green + blue_share * blue
    cb, cr = (
        ((plane - grey) * (_CHROMA_RANGE / (4 * 255 * 2 * (1 - share))) + (_CHROMA_ZERO + 0.5))
        for plane, share in ((blue, blue_share), (red, red_share))
    )
    return luma.astype(np.uint8), cb.astype(np.uint8), cr.astype(np.uint8)


def _sum_of_fours(plane: _Plane) -> _Plane:
    rows, columns = plane.shape
    if rows % 2 or columns % 2:
        plane = np.pad(plane, ((0, rows % 2), (0, columns % 2)), mode="edge")
    pairs = plane[::2] + plane[1::2]
    summed: _Plane = pairs[:, ::2] + pairs[:, 1::2]
    return summed
