"""What a file says about showing its pictures: orientation, colour, HDR levels and field order."""

import math
import struct
from dataclasses import dataclass
from fractions import Fraction

import av
from av.sidedata.sidedata import Type as SideData
from av.video.stream import VideoStream

from phasesign._media.planes import depth_of, has_chroma, is_full_range

# Code points of ITU-T H.273.
_BT709, _UNSPECIFIED = 1, 2
_RESERVED_OR_RGB = (0, 3)
# FFmpeg's AVFieldOrder.
_PROGRESSIVE, _TOP_FIRST = 1, 2

_SIDE_DATA_NOT_KEPT = {
    SideData.DOVI_METADATA: "Dolby Vision metadata",
    SideData.DYNAMIC_HDR_PLUS: "HDR10+ scene metadata",
    SideData.DYNAMIC_HDR_VIVID: "HDR Vivid metadata",
    SideData.AMBIENT_VIEWING_ENVIRONMENT: "The ambient viewing environment",
    SideData.ICC_PROFILE: "The ICC colour profile",
    SideData.SPHERICAL: "The 360-degree projection",
    SideData.STEREO3D: "The stereo 3D layout",
}


@dataclass(frozen=True)
class MasteringDisplay:
    chromaticities: tuple[float, ...]
    """x and y of red, green, blue and white."""
    darkest: float
    """In cd/m2, as is `brightest`."""
    brightest: float


@dataclass(frozen=True, kw_only=True)
class Look:
    matrix: tuple[int, ...] | None
    """The display matrix as stored."""
    rotation: int
    flip: bool
    pixel_aspect: Fraction
    bit_depth: int
    """8 or 10: of the pictures for signing."""
    full_range: bool
    colorspace: int
    primaries: int
    transfer: int
    field_order: int
    mastering_display: MasteringDisplay | None
    light_levels: tuple[int, int] | None
    """MaxCLL and MaxFALL."""
    has_captions: bool
    has_alpha: bool
    announces_alpha: bool
    """Whether the container says that alpha comes beside the pictures."""

    @property
    def interlaced(self) -> bool:
        return self.field_order > _PROGRESSIVE


def read_look(stream: VideoStream, first: av.VideoFrame) -> Look:
    """The decoder merges what the container and the bitstream say into its first picture."""
    name = first.format.name
    matrix = _unpack(first, SideData.DISPLAYMATRIX, "9i")
    rotation, flip = orientation(matrix)
    levels = _unpack(first, SideData.CONTENT_LIGHT_LEVEL, "2I")
    return Look(
        matrix=matrix,
        rotation=rotation,
        flip=flip,
        pixel_aspect=stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or Fraction(1),
        bit_depth=8 if depth_of(name) == 8 else 10,
        full_range=has_chroma(name) and is_full_range(first),
        colorspace=_meaningful(first.colorspace) if has_chroma(name) else _BT709,
        primaries=_meaningful(first.color_primaries),
        transfer=_meaningful(first.color_trc),
        field_order=max(stream.codec_context.field_order, _TOP_FIRST)
        if first.interlaced_frame
        else _PROGRESSIVE,
        mastering_display=_mastering_display(first),
        light_levels=(levels[0], levels[1]) if levels else None,
        has_captions=SideData.A53_CC in first.side_data,
        has_alpha=_is_transparent(stream, first),
        announces_alpha=_announces_alpha(stream),
    )


def orientation(matrix: tuple[int, ...] | None) -> tuple[int, bool]:
    """The nearest quarter turn clockwise, and whether left and right are mirrored after it."""
    if matrix is None:
        return 0, False
    a, b, _, c, d = matrix[:5]
    flip = a * d - b * c < 0
    return round(math.degrees(math.atan2(b, -a if flip else a)) / 90) % 4 * 90, flip


def losses(stream: VideoStream, first: av.VideoFrame) -> list[str]:
    """Warnings for what no signed copy of this stream keeps, whatever its codec."""
    layout = first.format
    found = [f"{what} is not kept." for kind, what in _SIDE_DATA_NOT_KEPT.items() if kind in first.side_data]
    if depth_of(layout.name) > 10:
        found.append(f"The bit depth is reduced from {depth_of(layout.name)} to 10.")
    if len(layout.components) >= 3 and layout.chroma_height(4) > 2:
        found.append(f"Colour resolution is reduced from {layout.name} to 4:2:0, which browsers can play.")
    if _is_transparent(stream, first) or _announces_alpha(stream):
        found.append("Transparency is not kept.")
    if first.width % 2 or first.height % 2:
        found.append(
            f"Encoders need even sizes, so the edge of the {first.width}x{first.height} picture is repeated "
            "by one pixel."
        )
    return found


def _announces_alpha(stream: VideoStream) -> bool:
    return any(key.lower() == "alpha_mode" and value == "1" for key, value in stream.metadata.items())


def _is_transparent(stream: VideoStream, first: av.VideoFrame) -> bool:
    if stream.codec_context.name == "gif":  # always decoded with alpha, used or not
        return bool(first.to_ndarray(format="rgba")[..., 3].min() < 255)
    return any(component.is_alpha for component in first.format.components)


def _meaningful(code: int) -> int:
    return _UNSPECIFIED if code in _RESERVED_OR_RGB else int(code)


def _unpack(picture: av.VideoFrame, kind: SideData, layout: str) -> tuple[int, ...] | None:
    data = picture.side_data.get(kind)
    if data is None or data.buffer_size < struct.calcsize(layout):
        return None
    return struct.unpack_from(layout, bytes(data))


def _mastering_display(picture: av.VideoFrame) -> MasteringDisplay | None:
    # AVMasteringDisplayMetadata: ten fractions, then whether the colours and the levels are set.
    fields = _unpack(picture, SideData.MASTERING_DISPLAY_METADATA, "22i")
    if fields is None or not all(fields[20:]) or not all(fields[1:20:2]):
        return None
    values = [top / bottom for top, bottom in zip(fields[0:20:2], fields[1:20:2], strict=True)]
    return MasteringDisplay(tuple(values[:8]), darkest=values[8], brightest=values[9])
