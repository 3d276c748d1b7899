"""Damage bytes at random, in the ways that trip parsers."""

from numpy.random import Generator

_EDGE_VALUES = (b"\0", b"\xff", b"\x7f", b"\x80", b"\x01")


def mutated(data: bytes, rng: Generator) -> bytes:
    changed = bytearray(data)
    for _ in range(rng.geometric(0.5)):
        # Headers lie near the start, so places are drawn on a logarithmic scale as often as not.
        at = (
            int((len(changed) + 1) ** rng.random()) - 1 if rng.integers(2) else rng.integers(len(changed) + 1)
        )
        count, way = int(rng.geometric(0.3)), rng.integers(12)
        if way < 4:
            changed[at : at + 1] = bytes(byte ^ 1 << int(rng.integers(8)) for byte in changed[at : at + 1])
        elif way < 7:
            changed[at : at + count] = _EDGE_VALUES[rng.integers(len(_EDGE_VALUES))] * count
        elif way < 9:
            changed[at : at + count * rng.integers(2)] = rng.bytes(count)
        elif way == 9:
            del changed[at : at + count]
        elif way == 10:
            changed[at:at] = changed[at : at + 8 * count] * int(rng.geometric(0.02))
        else:
            del changed[at:]
    return bytes(changed)
