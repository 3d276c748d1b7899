"""Read a small input whole from a file object."""

from typing import BinaryIO

_BLOCK_BYTES = 1 << 20


def read_past(file: BinaryIO, limit: int) -> bytes:
    """All of it, or one byte more than the limit. A pipe may give it in pieces."""
    data = bytearray()
    while len(data) <= limit and (block := file.read(min(_BLOCK_BYTES, limit + 1 - len(data)))):
        data += block.encode(errors="replace") if isinstance(block, str) else block
    return bytes(data)
