"""The headers of MP4 boxes and Matroska elements, for what FFmpeg reads but PyAV does not pass on."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

SEGMENT, CLUSTER = 0x18538067, 0x1F43B675
_LONGEST_ELEMENT_HEADER = 12


@dataclass(frozen=True)
class Box:
    """`start` and `end` are the offsets of its content."""

    kind: bytes
    start: int
    end: int


@dataclass(frozen=True)
class Element:
    id: int
    start: int
    end: int
    sized: bool
    """A live recording leaves sizes unstated."""


@contextmanager
def borrowed(file: BinaryIO) -> Iterator[int]:
    """Yields the file's size, and puts its position back: FFmpeg may be reading the same file object."""
    position = file.tell()
    try:
        file.seek(0, os.SEEK_END)
        yield file.tell()
    finally:
        file.seek(position)


def read_at(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def box_at(file: BinaryIO, offset: int, parent_end: int) -> Box:
    """Nothing is checked: the box may end before it starts, or after its parent."""
    length, kind, long_length = struct.unpack(">I4sQ", read_at(file, offset, 16).ljust(16, b"\0"))
    end = offset + {0: parent_end - offset, 1: long_length}.get(length, length)
    return Box(kind, offset + (16 if length == 1 else 8), end)


def boxes(file: BinaryIO, start: int, end: int) -> Iterator[Box]:
    """Those between two offsets, each cut off at `end`."""
    while start + 8 <= end and (box := box_at(file, start, end)).end >= box.start:
        yield Box(box.kind, box.start, min(box.end, end))
        start = box.end


def element_at(file: BinaryIO, offset: int) -> Element | None:
    """None if no element can begin with these bytes."""
    head = read_at(file, offset, _LONGEST_ELEMENT_HEADER).ljust(_LONGEST_ELEMENT_HEADER, b"\xff")
    id_bytes = 9 - head[0].bit_length()
    size_bytes = 9 - head[id_bytes].bit_length()
    if id_bytes > 4 or size_bytes > 8:
        return None
    start, unstated = offset + id_bytes + size_bytes, (1 << 7 * size_bytes) - 1
    length = int.from_bytes(head[id_bytes : id_bytes + size_bytes]) & unstated
    return Element(int.from_bytes(head[:id_bytes]), start, start + length, length != unstated)
