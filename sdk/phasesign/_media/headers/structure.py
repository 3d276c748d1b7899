"""Finds where a file breaks the promises of its own headers.

FFmpeg's readers take a truncated end for the end and skip over a broken stretch of Matroska, both without an
error. The three common families of container state the size of each part, so a walk over the sizes tells.
"""

import struct
from typing import BinaryIO

from .elements import CLUSTER, SEGMENT, borrowed, box_at, element_at, read_at

_MEDIA_BOXES = (b"mdat", b"moof", b"moov")

_EBML_HEADER = 0x1A45DFA3
_SIMPLE_BLOCK = 0xA3
_SEGMENT_PARTS = {0x114D9B74, 0x1549A966, 0x1654AE6B, 0x1C53BB6B, 0x1941A469, 0x1043A770, 0x1254C367}
_CLUSTER_PARTS = {0xE7, 0x5854, 0xA7, 0xAB, _SIMPLE_BLOCK, 0xA0, 0xAF}
_PADDING_AND_CHECKSUM = {0xEC, 0xBF}
_SKIPPED_ELEMENTS = {_EBML_HEADER} | _SEGMENT_PARTS | _CLUSTER_PARTS | _PADDING_AND_CHECKSUM


def first_break(file: BinaryIO, format_name: str) -> int | None:
    """The byte offset at which the file stops being whole, or None. For a truncated file, its size."""
    walk = {"mov": _break_in_boxes, "matroska": _break_in_elements, "avi": _break_in_chunks}.get(format_name)
    with borrowed(file) as size:
        return walk(file, size) if walk else None


def _break_in_boxes(file: BinaryIO, size: int) -> int | None:
    offset, awaiting_data = 0, False
    while offset + 8 <= size:
        box = box_at(file, offset, size)
        if not box.start <= box.end <= size:
            # Phones append trailers of their own, which are not boxes and do no harm.
            return size if awaiting_data or box.kind in _MEDIA_BOXES else None
        if box.kind == b"sidx":
            index = read_at(file, box.start, min(box.end - box.start, 1 << 20))
            if box.end + _indexed_bytes(index) > size:
                return size
        if box.kind in _MEDIA_BOXES:
            awaiting_data = box.kind == b"moof"
        offset = box.end
    return size if awaiting_data else None


def _indexed_bytes(index: bytes) -> int:
    """How many bytes a segment index says will follow it."""
    table = 24 if index[:1] == b"\0" else 32
    count = int.from_bytes(index[table - 2 : table])
    entries = range(table, min(len(index), table + 12 * count), 12)
    return sum(int.from_bytes(index[at : at + 4]) & 0x7FFFFFFF for at in entries)


def _break_in_chunks(file: BinaryIO, size: int) -> int | None:
    offset = 0
    while offset + 8 <= size:
        kind, length = struct.unpack("<4sI", read_at(file, offset, 8).ljust(8, b"\0"))
        if kind != b"RIFF" or length in (0, 0xFFFFFFFF):  # written to a pipe: no size is stated
            return None
        if offset + 8 + length > size:
            return size
        offset += 8 + length + length % 2
    return None


def _break_in_elements(file: BinaryIO, size: int) -> int | None:
    offset = 0
    stated_end: int | None = None  # a live recording states none, and may stop anywhere
    while offset < min(size, stated_end or size):
        element = element_at(file, offset)
        if element is None:
            return offset
        if element.start > size:
            break
        if element.id == SEGMENT and element.sized:
            stated_end = element.end
        if element.id in (SEGMENT, CLUSTER):
            offset = element.start
        elif element.id in _SKIPPED_ELEMENTS and element.end <= (stated_end or element.end):
            offset = element.end
        else:
            return offset
    return size if stated_end and stated_end > size else None
