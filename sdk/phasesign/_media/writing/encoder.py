"""Sets up an encoder so that its output is shown like the source and its segments can be joined."""

from fractions import Fraction
from typing import cast

import av
from av.codec.context import Flags
from av.container import OutputContainer
from av.stream import Disposition
from av.video.codeccontext import VideoCodecContext
from av.video.reformatter import ColorRange
from av.video.stream import VideoStream

from phasesign._media.planes import yuv420
from phasesign._media.reading.look import Look, MasteringDisplay
from phasesign._media.reading.video_track import VideoTrack

from .codecs import CODECS, PRESETS, silence
from .encoding import Encoding

# SVT-AV1 refuses rates outside this range. The rate only steers rate control: timestamps rule.
_MIN_RATE, _MAX_RATE = Fraction(1), Fraction(240)
# libvpx's good-quality mode stops getting faster here.
_VP9_FASTEST_GOOD = 5
# x264 keeps megabytes for each 1080p picture that it looks ahead, and its slower presets look 20 to 60 ahead.
_LARGE_PICTURE, _SHORT_LOOKAHEAD = 1280 * 720, 15
_CAPPED_AV1_CRF = "18"
_ENDLESS_GOP = 10_000


def nominal_rate(rate: Fraction) -> Fraction:
    return min(max(rate, _MIN_RATE), _MAX_RATE).limit_denominator(1001)


def new_encoder(source: VideoTrack, encoding: Encoding) -> VideoCodecContext:
    encoder = cast(VideoCodecContext, av.CodecContext.create(CODECS[encoding.codec].encoder, "w"))
    configure(encoder, source, encoding)
    return encoder


def add_video(output: OutputContainer, source: VideoTrack, encoding: Encoding) -> VideoStream:
    # This encoder never sees a picture. Set up like those of the segments, it gives the same header.
    stream = cast(VideoStream, output.add_stream(CODECS[encoding.codec].encoder))
    configure(stream.codec_context, source, encoding)
    stream.time_base = source.time_base
    stream.disposition = Disposition.default
    stream.set_display_matrix(source.look.matrix)
    if encoding.codec == "hevc" and encoding.container.is_quicktime:
        stream.codec_context.codec_tag = "hvc1"  # Apple's players refuse FFmpeg's default, hev1
    return stream


def configure(encoder: VideoCodecContext, source: VideoTrack, encoding: Encoding) -> None:
    look = source.look
    silence(CODECS[encoding.codec])
    encoder.width, encoder.height = encoding.width, encoding.height
    encoder.pix_fmt = yuv420(encoding.bit_depth)
    encoder.sample_aspect_ratio = encoding.pixel_aspect
    encoder.framerate = rate = nominal_rate(source.picture_rate)
    # x264 states its time base as the frame rate. Under a finer one, FFmpeg 5 gives frames no duration, and
    # drops the last when it changes the rate.
    encoder.time_base = 1 / rate if source.steady else source.time_base
    encoder.bit_rate = 0
    encoder.color_range = ColorRange.JPEG if look.full_range else ColorRange.MPEG
    encoder.colorspace = look.colorspace
    encoder.color_primaries = look.primaries
    encoder.color_trc = look.transfer
    encoder.thread_type = "AUTO"
    if encoding.container.has_header:
        encoder.flags |= Flags.global_header
    if encoding.interlaced:
        encoder.flags |= Flags.interlaced_dct | Flags.interlaced_me
        encoder.field_order = look.field_order
    options = {"h264": _x264, "hevc": _x265, "vp9": _vp9, "av1": _svt_av1}[encoding.codec]
    encoder.options = _rate(encoding) | options(encoding, look)
    if encoding.gop:
        encoder.gop_size = _ENDLESS_GOP  # `encode_segment` places the keyframes, by time and not by count
        encoder.options |= {"forced-idr": "1"} if CODECS[encoding.codec].is_mpeg else {}


def _rate(encoding: Encoding) -> dict[str, str]:
    if not encoding.bitrate:
        return {"crf": f"{encoding.crf:g}"}
    rate = str(encoding.bitrate)
    # The variable rates of SVT-AV1 and libvpx need longer than a span to settle, and overshoot by half.
    if encoding.codec == "av1":
        return {"crf": _CAPPED_AV1_CRF, "maxrate": rate}
    return {"b": rate, "maxrate": rate, "bufsize": rate} | (
        {"minrate": rate} if encoding.codec == "vp9" else {}
    )


def _x264(encoding: Encoding, look: Look) -> dict[str, str]:
    settings = ["stitchable=1", f"chroma-qp-offset={encoding.chroma_qp_offset}"]
    if encoding.gop:
        settings.append("scenecut=0")
    if (
        encoding.width * encoding.height > _LARGE_PICTURE
        and encoding.preset in PRESETS[PRESETS.index("faster") :]
    ):
        settings.append(f"rc-lookahead={_SHORT_LOOKAHEAD}")
    if look.mastering_display:
        settings.append(f"mastering-display={_display_in_sei_units(look.mastering_display)}")
    if look.light_levels:
        settings.append("cll={},{}".format(*look.light_levels))
    return {"preset": encoding.preset, "x264-params": ":".join(settings)}


def _x265(encoding: Encoding, look: Look) -> dict[str, str]:
    offset = encoding.chroma_qp_offset
    settings = ["log-level=none", "open-gop=0", "info=0", f"cbqpoffs={offset}", f"crqpoffs={offset}"]
    if encoding.gop:
        settings.append("scenecut=0")
    if look.mastering_display:
        settings.append(f"master-display={_display_in_sei_units(look.mastering_display)}")
    if look.light_levels:
        settings.append("max-cll={},{}".format(*look.light_levels))
    return {"preset": encoding.preset, "a53cc": "1", "dolbyvision": "0", "x265-params": ":".join(settings)}


def _vp9(encoding: Encoding, look: Look) -> dict[str, str]:
    speed = CODECS["vp9"].speeds[PRESETS.index(encoding.preset)]
    deadline = "good" if speed <= _VP9_FASTEST_GOOD else "realtime"
    return {"cpu-used": str(speed), "deadline": deadline, "row-mt": "1"}


def _svt_av1(encoding: Encoding, look: Look) -> dict[str, str]:
    # Each level of parallelism holds dozens more pictures in memory.
    settings = ["lp=2", *["mbr-overshoot-pct=0"] * bool(encoding.bitrate)]
    if display := look.mastering_display:
        numbers = [f"{value:.5f}" for value in (*display.chromaticities, display.brightest, display.darkest)]
        settings.append(f"mastering-display={_display_text(numbers)}")
    if look.light_levels:
        settings.append("content-light={},{}".format(*look.light_levels))
    speed = CODECS["av1"].speeds[PRESETS.index(encoding.preset)]
    return {"preset": str(speed), "dolbyvision": "0", "svtav1-params": ":".join(settings)}


def _display_in_sei_units(display: MasteringDisplay) -> str:
    colours = [value * 50_000 for value in display.chromaticities]
    levels = [display.brightest * 10_000, display.darkest * 10_000]
    return _display_text([str(round(value)) for value in colours + levels])


def _display_text(numbers: list[str]) -> str:
    return "G({2},{3})B({4},{5})R({0},{1})WP({6},{7})L({8},{9})".format(*numbers)
