"""Stretches of encoded video kept on disk, and their joining into one stream of packets."""

import struct
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
from av.video.codeccontext import VideoCodecContext
from av.video.frame import PictureType

from phasesign._media.filters import FilterChain
from phasesign._media.picture import Picture
from phasesign._media.planes import views
from phasesign._media.reading.timing import AnyPacket

from .priority import priority_kept

# Before each packet: its time and duration, the time of the picture that went in at the same place in the
# order, whether it is a keyframe, and its size. The files live only as long as one signing.
_RECORD = struct.Struct("<qqq?I")


@dataclass(frozen=True)
class Segment:
    path: Path
    first_tick: int
    last_tick: int
    reorder_depth: int
    """The most places by which a packet comes later than its picture went in."""


def encode_segment(
    encoder: VideoCodecContext,
    pictures: Iterable[Picture],
    time_base: Fraction,
    path: Path,
    gop: float | None,
) -> Segment:
    """A fresh encoder starts on a keyframe and, once drained, refers to nothing outside the segment.

    It may count time more coarsely than `time_base`, so each packet gets its picture's own tick back.
    """
    entered: deque[int] = deque()
    pending: dict[int, tuple[int, int, int]] = {}  # the encoder's stamp -> place in the order, tick, duration

    def packets() -> Iterator[AnyPacket]:
        assert encoder.time_base is not None
        stamps_per_tick, stamp = time_base / encoder.time_base, -1
        frames = _ending_in_order(_frames(pictures, encoder.width, time_base))
        for place, frame in enumerate(_with_keyframes(frames, float(time_base) / gop) if gop else frames):
            tick, ticks = frame.pts or 0, frame.duration
            stamp = max(stamp + 1, round(tick * stamps_per_tick))
            entered.append(tick)
            pending[stamp] = (place, tick, ticks)
            frame.pts, frame.time_base = stamp, encoder.time_base
            frame.duration = max(1, round(ticks * stamps_per_tick))
            yield from encoder.encode(frame)
        if pending:
            yield from encoder.encode(None)

    with priority_kept():
        encoder.open()
    first_tick, last_tick, depth = None, 0, 0
    with path.open("wb") as file:
        for count, packet in enumerate(packets()):
            place, tick, duration = pending.pop(packet.pts or 0)
            last_tick = entered.popleft()
            first_tick = last_tick if first_tick is None else first_tick
            depth = max(depth, count - place)
            file.write(_RECORD.pack(tick, duration, last_tick, packet.is_keyframe, packet.size))
            file.write(memoryview(packet))
    if first_tick is None:
        raise ValueError("a segment needs at least one picture")
    return Segment(path, first_tick, last_tick, depth)


def _frames(pictures: Iterable[Picture], width: int, time_base: Fraction) -> Iterator[av.VideoFrame]:
    """Private copies with the new chroma. Only a filter graph can clone a picture with its side data."""
    cloner = None
    for picture in pictures:
        cloner = cloner or FilterChain([], picture.decoded, time_base)
        (frame,) = cloner.push(picture.decoded)
        frame.make_writable()
        _, cb, cr = views(frame, writable=True)
        cb[:], cr[:] = picture.frame.cb, picture.frame.cr
        frame.pts, frame.duration = picture.tick, picture.ticks
        frame.pict_type = PictureType.NONE  # or the encoder would repeat the source's choice
        if frame.width != width:
            frame = frame.reformat(width=width, interpolation="BICUBIC")
        yield frame


def _ending_in_order(frames: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    """Keeps the last picture last in the file, the only place where MP4 records its duration."""
    held: deque[av.VideoFrame] = deque()
    count = 0
    for frame in frames:
        held.append(frame)
        count += 1
        if len(held) > 2:
            yield held.popleft()
    if count > 2:
        held[0].pict_type = PictureType.P
    yield from held


def _with_keyframes(frames: Iterable[av.VideoFrame], gops_per_tick: float) -> Iterator[av.VideoFrame]:
    """At every multiple of the interval, so that a packager can cut even pieces wherever segments begin."""
    latest = None
    for frame in frames:
        gop = int((frame.pts or 0) * gops_per_tick + 1e-6)
        if gop != latest:
            latest, frame.pict_type = gop, PictureType.I
        yield frame


def joined(segments: Sequence[Segment], time_base: Fraction, step: int, offset: int) -> Iterator[AnyPacket]:
    """All packets, `offset` ticks later, with decoding times that rise across the joins."""
    decode_at = lead_in(segments[0].first_tick, step, max(segment.reorder_depth for segment in segments))
    for segment in segments:
        yield from packets_of(segment, decode_at, time_base, offset)


def lead_in(first_tick: int, step: int, depth: int) -> deque[int]:
    """Each packet is decoded when the picture `depth` places before it is shown, which is never too late."""
    return deque(first_tick - step * ahead for ahead in range(depth, 0, -1))


def packets_of(
    segment: Segment, decode_at: deque[int], time_base: Fraction, offset: int
) -> Iterator[AnyPacket]:
    """`decode_at` holds the next decoding times, and is left ready for the following segment."""
    with segment.path.open("rb") as file:
        while record := file.read(_RECORD.size):
            tick, duration, entered, is_keyframe, size = _RECORD.unpack(record)
            decode_at.append(entered)
            packet = av.Packet(size)  # FFmpeg's own buffer has the padding that its parsers read into
            packet.update(file.read(size))
            packet.pts, packet.dts = tick + offset, decode_at.popleft() + offset
            packet.duration, packet.time_base, packet.is_keyframe = duration, time_base, is_keyframe
            yield packet
