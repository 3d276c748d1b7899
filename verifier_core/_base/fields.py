"""Whole numbers packed into bits, most significant first."""

from collections.abc import Iterable

import numpy as np

from .arrays import Bits


def pack(fields: Iterable[tuple[int, int]]) -> Bits:
    """From values and their widths. Raises ValueError if one does not fit."""
    packed = length = 0
    for value, width in fields:
        if not 0 <= value < 1 << width:
            raise ValueError(f"{value} does not fit in {width} bits")
        packed, length = packed << width | int(value), length + width
    data = (packed << -length % 8).to_bytes(-(-length // 8))
    return np.unpackbits(np.frombuffer(data, np.uint8), count=length)


def of_bytes(data: bytes) -> tuple[int, int]:
    return int.from_bytes(data), 8 * len(data)


class Fields:
    """Takes one field after another."""

    def __init__(self, bits: Bits) -> None:
        self._bits = bits

    def take(self, width: int) -> int:
        taken, self._bits = self._bits[:width], self._bits[width:]
        return int.from_bytes(np.packbits(taken).tobytes()) >> -width % 8

    def take_bytes(self, count: int) -> bytes:
        return self.take(8 * count).to_bytes(count)
