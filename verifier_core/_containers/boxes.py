"""The boxes that MP4 and MOV files are made of."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from .access import Read

SHORTEST_BOX = 8
_HEADER = struct.Struct(">I4sQ")


class Box(NamedTuple):
    """`start` and `end` are the offsets of its content."""

    kind: bytes
    start: int
    end: int

    def head(self, read: Read, count: int) -> bytes:
        """No more than the box holds."""
        return read(self.start, min(count, self.end - self.start))


def box_at(read: Read, offset: int, parent_end: int) -> Box:
    """Nothing is checked: the box may end before it starts, or after its parent."""
    length, kind, long_length = _HEADER.unpack(read(offset, _HEADER.size).ljust(_HEADER.size, b"\0"))
    end = offset + {0: parent_end - offset, 1: long_length}.get(length, length)
    return Box(kind, offset + (_HEADER.size if length == 1 else SHORTEST_BOX), end)


def boxes(read: Read, start: int, end: int) -> Iterator[Box]:
    """Those between two offsets, each cut off at `end`."""
    while start + SHORTEST_BOX <= end:
        box = box_at(read, start, end)
        if box.start > min(box.end, end):
            return
        yield Box(box.kind, box.start, min(box.end, end))
        start = box.end
