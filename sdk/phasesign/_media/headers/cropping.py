"""How much of the picture a container tells players to hide. The decoder still gives all of it."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from .elements import CLUSTER, SEGMENT, Box, borrowed, boxes, element_at, read_at

_TO_SAMPLE_DESCRIPTIONS = (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd")
_SIZE_IN_ENTRY, _BOXES_IN_ENTRY = 24, 78

_TRACKS, _TRACK_ENTRY, _VIDEO = 0x1654AE6B, 0xAE, 0xE0
_LEFT, _RIGHT, _TOP, _BOTTOM = 0x54CC, 0x54DD, 0x54BB, 0x54AA


def hidden_pixels(file: BinaryIO, format_name: str) -> tuple[float, float]:
    """Columns and rows, as stored. Of several rectangles, the most that any hides."""
    with borrowed(file) as size:
        if format_name == "matroska":
            return _pixel_crop(file, size)
        found = list(_clean_apertures(file, size)) if format_name == "mov" else []
    columns, rows = zip((0.0, 0.0), *found, strict=True)
    return max(columns), max(rows)


def _descend(file: BinaryIO, parent: Box, path: tuple[bytes, ...]) -> Iterator[Box]:
    for box in boxes(file, parent.start, parent.end):
        if box.kind == path[0]:
            yield from _descend(file, box, path[1:]) if path[1:] else [box]


def _clean_apertures(file: BinaryIO, size: int) -> Iterator[tuple[float, float]]:
    for table in _descend(file, Box(b"", 0, size), _TO_SAMPLE_DESCRIPTIONS):
        for entry in boxes(file, table.start + 8, table.end):
            for box in boxes(file, entry.start + _BOXES_IN_ENTRY, entry.end):
                if box.kind == b"clap":
                    width, height = struct.unpack(">2H", read_at(file, entry.start + _SIZE_IN_ENTRY, 4))
                    parts = struct.unpack(">4IiIiI", read_at(file, box.start, 32).ljust(32, b"\0"))
                    across, down, x, y = (parts[at] / (parts[at + 1] or 1) for at in range(0, 8, 2))
                    yield max(width - across, 2 * abs(x)), max(height - down, 2 * abs(y))


def _pixel_crop(file: BinaryIO, size: int) -> tuple[float, float]:
    edges = dict.fromkeys((_LEFT, _RIGHT, _TOP, _BOTTOM), 0)
    offset, described = 0, False
    while offset < size and (element := element_at(file, offset)):
        if element.id == CLUSTER and described:
            break
        if element.id in edges:
            value = read_at(file, element.start, min(element.end - element.start, 8))
            edges[element.id] = max(edges[element.id], int.from_bytes(value))
        described |= element.id == _VIDEO
        entered = element.id in (SEGMENT, _TRACKS, _TRACK_ENTRY, _VIDEO) or not element.sized
        offset = element.start if entered else element.end
    return edges[_LEFT] + edges[_RIGHT], edges[_TOP] + edges[_BOTTOM]
