"""Finds where a file breaks the promises of its own headers.

FFmpeg's readers take a truncated end for the end and skip over a broken stretch of Matroska, both without an
error. The three common families of container state the size of each part, so a walk over the sizes tells.
"""

import os
import struct
from typing import BinaryIO

_MEDIA_BOXES = (b"mdat", b"moof", b"moov")

_EBML_HEADER, _SEGMENT, _CLUSTER = 0x1A45DFA3, 0x18538067, 0x1F43B675
_SIMPLE_BLOCK = 0xA3
_SEGMENT_PARTS = {0x114D9B74, 0x1549A966, 0x1654AE6B, 0x1C53BB6B, 0x1941A469, 0x1043A770, 0x1254C367}
_CLUSTER_PARTS = {0xE7, 0x5854, 0xA7, 0xAB, _SIMPLE_BLOCK, 0xA0, 0xAF}
_PADDING_AND_CHECKSUM = {0xEC, 0xBF}
_SKIPPED_ELEMENTS = {_EBML_HEADER} | _SEGMENT_PARTS | _CLUSTER_PARTS | _PADDING_AND_CHECKSUM


def first_break(file: BinaryIO, format_name: str) -> int | None:
    """The byte offset at which the file stops being whole, or None. For a truncated file, its size."""
    position = file.tell()
    file.seek(0, os.SEEK_END)
    size = file.tell()
    walk = {"mov": _break_in_boxes, "matroska": _break_in_elements, "avi": _break_in_chunks}.get(format_name)
    offset = walk(file, size) if walk else None
    file.seek(position)  # FFmpeg may be reading the same file object
    return offset


def _read(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def _break_in_boxes(file: BinaryIO, size: int) -> int | None:
    offset, awaiting_data = 0, False
    while offset + 8 <= size:
        length, kind, long_length = struct.unpack(">I4sQ", _read(file, offset, 16).ljust(16, b"\0"))
        length = {0: size - offset, 1: long_length}.get(length, length)
        if length < 8 or offset + length > size:
            # Phones append trailers of their own, which are not boxes and do no harm.
            return size if awaiting_data or kind in _MEDIA_BOXES else None
        if kind == b"sidx":
            index = _read(file, offset + 8, min(length - 8, 1 << 20))
            if offset + length + _indexed_bytes(index) > size:
                return size
        if kind in _MEDIA_BOXES:
            awaiting_data = kind == b"moof"
        offset += length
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
        kind, length = struct.unpack("<4sI", _read(file, offset, 8).ljust(8, b"\0"))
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
        head = _read(file, offset, 12).ljust(12, b"\xff")
        id_bytes = 9 - head[0].bit_length()
        if id_bytes > 4:
            return offset
        element = int.from_bytes(head[:id_bytes])
        size_bytes = 9 - head[id_bytes].bit_length()
        body = offset + id_bytes + size_bytes
        if body > size:
            break
        if size_bytes > 8:
            return offset
        unknown = (1 << 7 * size_bytes) - 1
        length = int.from_bytes(head[id_bytes : id_bytes + size_bytes]) & unknown
        if element == _SEGMENT and length != unknown:
            stated_end = body + length
        if element in (_SEGMENT, _CLUSTER):
            offset = body
        elif element in _SKIPPED_ELEMENTS and body + length <= (stated_end or body + length):
            offset = body + length
        else:
            return offset
    return size if stated_end and stated_end > size else None
