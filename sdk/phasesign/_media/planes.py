"""NumPy views of FFmpeg's pictures, and the conversions that bring any picture to planar YUV."""

import re
from functools import cache
from typing import Any

import av
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter
from numpy.typing import NDArray

Plane = NDArray[Any]

_PLANAR_YUV = re.compile(r"yuv[aj]?4[0-4][0-4]p(\d+le)?")


@cache
def is_planar_yuv(format_name: str) -> bool:
    return _PLANAR_YUV.fullmatch(format_name) is not None


@cache
def depth_of(format_name: str) -> int:
    return max(8, av.VideoFormat(format_name).components[0].bits)


@cache
def has_chroma(format_name: str) -> bool:
    """False for RGB, palette and grey pictures."""
    layout = av.VideoFormat(format_name)
    return not (layout.is_rgb or layout.has_palette) and len(layout.components) >= 3


def is_full_range(picture: av.VideoFrame) -> bool:
    return picture.color_range == ColorRange.JPEG or picture.format.name.startswith("yuvj")


def yuv420(bit_depth: int) -> str:
    return "yuv420p" if bit_depth <= 8 else "yuv420p10le"


def views(picture: av.VideoFrame, *, writable: bool = False) -> list[Plane]:
    """Y, Cb and Cr of a planar picture, without a copy. Each view keeps the picture alive."""
    dtype = np.dtype(np.uint8 if depth_of(picture.format.name) == 8 else "<u2")
    return [_view(plane, dtype, writable) for plane in picture.planes[:3]]


def _view(plane: VideoPlane, dtype: np.dtype[Any], writable: bool) -> Plane:
    strides = (abs(plane.line_size), dtype.itemsize)
    view: Plane = np.ndarray((plane.height, plane.width), dtype, memoryview(plane), strides=strides)
    view.flags.writeable = writable
    return view if plane.line_size > 0 else view[::-1]


def _from_planes(luma: Plane, cb: Plane, cr: Plane, format_name: str) -> av.VideoFrame:
    picture = av.VideoFrame(luma.shape[1], luma.shape[0], format_name)
    for target, plane in zip(views(picture, writable=True), (luma, cb, cr), strict=True):
        target[:] = plane
    return picture


def padded_to_even(picture: av.VideoFrame) -> av.VideoFrame:
    """Repeats the last row or column of a 4:2:0 picture, which unlike scaling leaves the rest sharp."""
    luma, cb, cr = views(picture)
    luma = np.pad(luma, ((0, picture.height % 2), (0, picture.width % 2)), mode="edge")
    padded = _from_planes(luma, cb, cr, picture.format.name)
    padded.color_range, padded.colorspace = picture.color_range, picture.colorspace
    return padded


class Converter:
    """Keeps the scaler's tables between pictures. For one thread."""

    def __init__(self) -> None:
        self._scaler = VideoReformatter()

    def to_yuv420(
        self, picture: av.VideoFrame, size: tuple[int, int], bit_depth: int, *, full_range: bool
    ) -> av.VideoFrame:
        """RGB becomes BT.709; YUV keeps its matrix. A picture that already fits is returned as it is."""
        name = picture.format.name
        if (
            name.replace("yuvj", "yuv") == yuv420(bit_depth)
            and (picture.width, picture.height) == size
            and is_full_range(picture) == full_range
        ):
            return picture
        return self._scaler.reformat(
            picture,
            *size,
            yuv420(bit_depth),
            dst_colorspace=None if has_chroma(name) else Colorspace.ITU709,
            dst_color_range=ColorRange.JPEG if full_range else ColorRange.MPEG,
            interpolation=Interpolation.BICUBIC,
            threads=1,
        )

    def to_planar(self, picture: av.VideoFrame) -> av.VideoFrame:
        name = picture.format.name
        if is_planar_yuv(name):
            return picture
        size = (picture.width, picture.height)
        return self.to_yuv420(
            picture, size, depth_of(name), full_range=has_chroma(name) and is_full_range(picture)
        )
