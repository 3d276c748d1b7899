"""Turns a file's timestamps, which may repeat, go missing or start over, into one running time."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from statistics import median
from typing import TYPE_CHECKING, Any

import av
from av.container import InputContainer
from av.video.stream import VideoStream

# A longer step back is a join of two recordings, after which players carry on; a shorter one is jitter.
RESTART_SECONDS = Fraction(1, 2)
# H.264 and HEVC hold back at most 16 pictures, which may be stored as two fields each.
_REORDER_WINDOW = 32
_FALLBACK_RATE = Fraction(25)
_RATE_TOLERANCE = 0.1  # timestamps in whole milliseconds put 120 fps off by up to 8%
_STEADY_TOLERANCE = 0.02

if TYPE_CHECKING:
    AnyPacket = av.Packet[Any]
else:
    AnyPacket = av.Packet  # generic only in its stubs


class Clock:
    """Counts ticks of the stream's time base from the first frame, and never runs backwards."""

    def __init__(
        self,
        time_base: Fraction,
        frame_rate: Fraction,
        last_frame: tuple[int, int] | None = None,
        origin: int | None = None,
    ) -> None:
        self._last_frame = last_frame
        self._restart = int(RESTART_SECONDS / time_base)
        self._usual = max(1, round(1 / (frame_rate * time_base)))
        self._origin = origin
        self._started = False
        self.now = 0
        self.duration = 0

    def advance(self, stamp: int | None, duration: int | None) -> None:
        """Moves to the next frame in presentation order."""
        following = self.now + self.duration
        if self._last_frame and stamp == self._last_frame[0]:
            duration = self._last_frame[1]
        if stamp is None:
            now = following
        else:
            if self._origin is None or (self._started and stamp - self._origin < self.now - self._restart):
                self._origin = stamp - following
            now = stamp - self._origin
        self.now = max(now, self.now) if self._started else now
        self.duration = duration if duration and duration > 0 else self._usual
        self._started = True


def presentation_order(packets: Iterable[AnyPacket], time_base: Fraction) -> Iterator[tuple[int, int]]:
    """The timestamp and duration of each shown packet, in the order in which a decoder would give them."""
    waiting: list[tuple[int, int, int, int]] = []
    recording, last_dts = 0, None
    restart = int(RESTART_SECONDS / time_base)
    for count, packet in enumerate(packets):
        if packet.pts is None or packet.is_discard:
            continue
        if packet.dts is not None:
            recording += last_dts is not None and packet.dts < last_dts - restart
            last_dts = packet.dts
        heapq.heappush(waiting, (recording, packet.pts, count, packet.duration or 0))
        if len(waiting) > _REORDER_WINDOW:
            yield heapq.heappop(waiting)[1::2]
    yield from (entry[1::2] for entry in sorted(waiting))


def usual_frame_rate(stream: VideoStream, stamps: Sequence[int], time_base: Fraction) -> Fraction:
    """The stated rate if the first timestamps bear it out. Live recordings state none, or 1000."""
    stated = [rate for rate in (stream.guessed_rate, stream.average_rate) if rate]
    steps = [later - earlier for earlier, later in pairwise(sorted(set(stamps)))]
    if not steps:
        return stated[0] if stated else _FALLBACK_RATE
    seen = 1 / (Fraction(median(steps)) * time_base)
    return next((rate for rate in stated if abs(rate / seen - 1) < _RATE_TOLERANCE), seen)


def is_steady(stream: VideoStream, usual: Fraction) -> bool:
    """Whether the whole track keeps its usual rate, as far as its header tells."""
    return abs((stream.average_rate or 0) / usual - 1) < _STEADY_TOLERANCE


def last_frame_of_mp4(container: InputContainer, stream: VideoStream) -> tuple[int, int] | None:
    """The last frame's timestamp and duration (0 if unknown), where its packet would mislead.

    MP4 stores the steps between decoding times. They are a frame's duration only if it is not reordered,
    and FFmpeg discards them for some codecs. The track's stated length is exact unless frames are reordered.
    """
    if not stream.duration:
        return None
    end = (stream.start_time or 0) + stream.duration
    try:
        container.seek(end, stream=stream)
        stamps = [p.pts for p in container.demux(stream) if p.pts is not None and not p.is_discard]
    except av.FFmpegError:
        return None
    if not stamps:
        return None
    if stamps[-1] == max(stamps) and (stream.codec_context.has_b_frames or end <= stamps[-1]):
        return None
    return max(stamps), max(0, end - max(stamps))


def decoding_time(packet: AnyPacket) -> float:
    """In seconds: the order in which packets of several tracks go into a file."""
    return (packet.dts or 0) * float(packet.time_base)
