"""The way in. Formats go by FFmpeg's names, and one that is not listed tells nothing.

Every walk only moves forward: time is at most proportional to the file's size, and memory is bounded.
"""

from . import avi, matroska, mp4, mpeg_ts
from .access import Read
from .contents import Break, Contents

_CONTENTS = {
    "mov": mp4.read_contents,
    "matroska": matroska.read_contents,
    "mpegts": mpeg_ts.read_contents,
    "avi": avi.read_contents,
}
_BREAKS = {"mov": mp4.first_break, "matroska": matroska.first_break, "avi": avi.first_break}


def read_contents(format_name: str, size: int, read: Read) -> Contents:
    return _CONTENTS[format_name](size, read) if format_name in _CONTENTS else Contents()


def first_break(format_name: str, size: int, read: Read) -> Break | None:
    """The same as `Contents.first_break`, for less work."""
    return _BREAKS[format_name](size, read) if format_name in _BREAKS else None
