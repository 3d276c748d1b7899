"""AVI, whose outer chunks state their sizes."""

from .access import Read
from .contents import Break, Contents

_HEADER_BYTES = 8
_UNSTATED = (0, 0xFFFFFFFF)  # written to a pipe


def read_contents(size: int, read: Read) -> Contents:
    return Contents(first_break=first_break(size, read))


def first_break(size: int, read: Read) -> Break | None:
    offset = 0
    while offset + _HEADER_BYTES <= size:
        header = read(offset, _HEADER_BYTES)
        length = int.from_bytes(header[4:], "little")
        if header[:4] != b"RIFF" or length in _UNSTATED:
            return None
        if offset + _HEADER_BYTES + length > size:
            return Break(size)
        offset += _HEADER_BYTES + length + length % 2
    return None
