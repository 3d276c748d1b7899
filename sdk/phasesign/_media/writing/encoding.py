"""Chooses and checks the codec settings for a signed copy."""

from dataclasses import dataclass
from fractions import Fraction

from phasesign._media.reading.video_track import VideoTrack
from verifier_core import UsageError

from .codecs import CODECS, PRESETS, check_preset, find_codec
from .containers import Container, find_container

__all__ = ["CODECS", "PRESETS", "Encoding", "choose_encoding"]

_MAX_CHROMA_QP_OFFSET = 12  # in H.264 and HEVC alike


@dataclass(frozen=True, kw_only=True)
class Encoding:
    container: Container
    codec: str
    crf: float
    bitrate: int | None
    """If given, it rules instead of `crf`."""
    gop: float | None
    preset: str
    chroma_qp_offset: int
    bit_depth: int
    width: int
    height: int
    pixel_aspect: Fraction
    interlaced: bool
    warnings: tuple[str, ...]
    """What this choice costs. `Track.write` repeats these."""


def choose_encoding(
    source: VideoTrack,
    extension_or_container: str,
    codec: str | None = None,
    crf: float | None = None,
    preset: str | None = None,
    chroma_qp_offset: int = 0,
    bitrate: int | None = None,
    gop: float | None = None,
) -> Encoding:
    """By default, the container's first codec that keeps the source's bit depth."""
    container = find_container(extension_or_container)
    look = source.look
    if codec is None:
        codec = next(name for name in container.video_codecs if CODECS[name].max_depth >= look.bit_depth)
    chosen = find_codec(codec)
    if chosen.name not in container.video_codecs:
        raise UsageError(
            f"A .{container.name} file cannot hold {chosen.name}.",
            f"Choose {' or '.join(container.video_codecs)}, or write .mp4 or .mkv.",
        )
    if (look.rotation or look.flip) and not container.has_header:
        raise UsageError(
            f"The video is stored turned or mirrored, which a .{container.name} file cannot record.",
            "Write .mp4, .mov or .mkv.",
        )
    crf = chosen.default_crf if crf is None else crf
    chosen.check_crf(crf)
    preset = "medium" if preset is None else preset
    check_preset(preset)
    if abs(chroma_qp_offset) > _MAX_CHROMA_QP_OFFSET:
        raise UsageError(
            f"A chroma QP offset of {chroma_qp_offset} is out of range.",
            f"Stay within {_MAX_CHROMA_QP_OFFSET} of zero.",
        )

    warnings = []
    bit_depth = min(look.bit_depth, chosen.max_depth)
    if bit_depth < look.bit_depth:
        warnings.append(
            f"The {chosen.name} encoder has only 8 bits, so 10-bit depth and any HDR levels are not kept; "
            "av1, hevc and h264 keep them."
        )
    if bit_depth > 8 and chosen.name == "h264":
        warnings.append(
            "The output is 10-bit H.264, which many phones and televisions cannot play; hevc and av1 suit "
            "them better."
        )
    if look.interlaced and chosen.name != "h264":
        warnings.append(
            f"Interlacing is not kept in {chosen.name}, so motion may look combed; h264 keeps it."
        )
    if look.has_captions and not chosen.is_mpeg:
        warnings.append(f"Closed captions are not kept in {chosen.name}; h264 and hevc keep them.")
    width, pixel_aspect = source.width, look.pixel_aspect
    # VP9 and AV1 leave the pixel shape to the container, and PyAV cannot write Matroska's field for it.
    if pixel_aspect != 1 and container.is_matroska and not chosen.is_mpeg:
        width, pixel_aspect = max(2, round(width * pixel_aspect / 2) * 2), Fraction(1)
        if width != source.width:
            warnings.append(f"The picture is resampled to square pixels, {width}x{source.height}.")
    return Encoding(
        container=container,
        codec=chosen.name,
        crf=crf,
        bitrate=bitrate,
        gop=gop,
        preset=preset,
        chroma_qp_offset=chroma_qp_offset,
        bit_depth=bit_depth,
        width=width,
        height=source.height,
        pixel_aspect=pixel_aspect,
        interlaced=look.interlaced and chosen.name == "h264",
        warnings=tuple(warnings),
    )
