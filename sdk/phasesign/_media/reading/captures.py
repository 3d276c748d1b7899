"""A capture has no stated length, and stops wherever its recorder was stopped."""

from contextlib import closing
from dataclasses import replace

from .decoding import Unreadable
from .headers import break_offset
from .source import Source

_CAPTURE_FORMATS = ("mpegts", "mpeg", "flv", "nut", "h264", "hevc", "m4v", "mpegvideo")
_PROBED_SECONDS = 1.0


def _is_capture(source: Source) -> bool:
    if source.format_name == "matroska":  # one that states its size is broken if it falls short
        return break_offset(source.file, "matroska") is None and source.duration_hint is None
    return source.format_name in _CAPTURE_FORMATS or (
        source.format_name == "mov" and source.contents.fragmented
    )


def up_to_last_whole_picture(source: Source) -> Source:
    """Any other damage remains, for signing to refuse."""
    if not _is_capture(source):
        return source
    with closing(source.decoded(source.measure_duration() - _PROBED_SECONDS)) as end:
        is_cut = any(isinstance(picture, Unreadable) for picture in end)
    if source.format_name == "mov":
        is_cut |= break_offset(source.file, "mov") is not None
    return replace(source, stops_inside_picture=is_cut)
