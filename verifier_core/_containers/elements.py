"""The elements that Matroska and WebM files are made of."""

from typing import NamedTuple

from .access import Read

_LONGEST_ID, _LONGEST_NUMBER = 4, 8
_LONGEST_HEADER = _LONGEST_ID + _LONGEST_NUMBER


class Element(NamedTuple):
    """`start` and `end` are the offsets of its content."""

    id: int
    start: int
    end: int
    sized: bool
    """A live recording leaves sizes unstated."""

    def head(self, read: Read) -> bytes:
        return read(self.start, min(self.end - self.start, _LONGEST_NUMBER))

    def number(self, read: Read) -> int:
        return int.from_bytes(self.head(read))


def length_of_number(first_byte: int) -> int:
    return 9 - first_byte.bit_length()


def element_at(read: Read, offset: int) -> Element | None:
    """None if no element can begin with these bytes. One whose header is cut off starts past the file."""
    head = read(offset, _LONGEST_HEADER).ljust(_LONGEST_HEADER, b"\xff")
    id_bytes = length_of_number(head[0])
    size_bytes = length_of_number(head[id_bytes])
    if id_bytes > _LONGEST_ID or size_bytes > _LONGEST_NUMBER:
        return None
    start, unstated = offset + id_bytes + size_bytes, (1 << 7 * size_bytes) - 1
    length = int.from_bytes(head[id_bytes : id_bytes + size_bytes]) & unstated
    return Element(int.from_bytes(head[:id_bytes]), start, start + length, length != unstated)
