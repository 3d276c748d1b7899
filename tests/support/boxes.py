"""Change an MP4 file's headers in ways that the ffmpeg program cannot."""

import struct

from tests.support.media import ffmpeg

_ONE = 1 << 16


def _video_only(source, target):
    """With its index last, so that the index can grow and move no picture."""
    ffmpeg("-i", source, "-an", "-c", "copy", target)
    return bytearray(target.read_bytes())


def _box(data, kind):
    return data.index(kind, data.rindex(b"moov")) - 4


def _spliced(data, at, old_size, box, parents):
    """`box` in place of `old_size` bytes, with the boxes around it grown to fit."""
    for parent in [_box(data, kind) for kind in parents]:
        struct.pack_into(">I", data, parent, struct.unpack_from(">I", data, parent)[0] + len(box) - old_size)
    return data[:at] + box + data[at + old_size :]


def with_matrix(source, target, a, b, c, d):
    """A display matrix in the first track's header. Nothing else changes."""
    data = bytearray(source.read_bytes())
    matrix = (a * _ONE, b * _ONE, 0, c * _ONE, d * _ONE, 0, 0, 0, 1 << 30)
    struct.pack_into(">9i", data, _box(data, b"tkhd") + 48, *matrix)
    target.write_bytes(data)
    return target


def with_edits(source, target, edits, rate=1):
    """`edits` are (start, length) in seconds of the source; a start of None is a pause."""
    data = _video_only(source, target)
    at = _box(data, b"elst")
    (movie_scale,) = struct.unpack_from(">I", data, _box(data, b"mvhd") + 20)
    (media_scale,) = struct.unpack_from(">I", data, _box(data, b"mdhd") + 20)
    old_size, origin = struct.unpack_from(">I16xi", data, at)
    entries = b"".join(
        struct.pack(
            ">IiI",
            round(length * movie_scale),
            -1 if start is None else origin + round(start * media_scale),
            rate * _ONE,
        )
        for start, length in edits
    )
    box = struct.pack(">I4sII", 16 + len(entries), b"elst", 0, len(edits)) + entries
    target.write_bytes(_spliced(data, at, old_size, box, (b"moov", b"trak", b"edts")))
    return target


def with_aperture(source, target, width, height, x=0, y=0):
    """A clean aperture of this size, this far off centre."""
    data = _video_only(source, target)
    box = struct.pack(">I4s4IiIiI", 40, b"clap", 2 * width, 2, height, 1, x, 1, y, 1)
    parents = (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1")
    target.write_bytes(_spliced(data, _box(data, b"avcC"), 0, box, parents))
    return target


def with_padding(source, target, size):
    """A sparse file, with `size` bytes of nothing between the pictures and the index."""
    data = _video_only(source, target)
    index = _box(data, b"moov")
    with target.open("wb") as file:
        file.write(data[:index] + struct.pack(">I4sQ", 1, b"free", size))
        file.seek(index + size)
        file.write(data[index:])
    return target
