"""Decodes one video track to its end, and tells damage from the harmless oddities of healthy files."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import av
from av.container import InputContainer
from av.stream import Discard
from av.video.stream import VideoStream

from verifier_core._limits import check_picture_size

from .opening import DECODER_GUARD
from .timing import AnyPacket

# These decoders skip broken data without a word unless told to fail. The rest flag what they conceal, and
# would, if told to fail, also refuse the malformed side messages that some cameras write.
_SILENT_DECODERS = ("hevc", "mjpeg", "prores")
# The parser can report a jump in a transport stream's packet counter this many pictures before it.
_JOIN_PACKETS = 2


@dataclass(frozen=True)
class Unreadable:
    """Stands where pictures are missing or were patched up by the decoder."""

    reason: str


TRUNCATED = Unreadable("the file is truncated")
_BROKEN_CONTAINER = Unreadable("the file's structure is broken")
_BROKEN_PICTURE = Unreadable("a picture cannot be decoded")


def format_of(container: InputContainer) -> str:
    return container.format.name.partition(",")[0]


def read_packets(
    container: InputContainer, stream: VideoStream, break_at: int | None = None
) -> Iterator[AnyPacket | Unreadable]:
    """The stream's packets. `break_at` is a byte offset at which the file is known to be broken."""
    for other in container.streams:
        if other.index != stream.index:
            other.discard = Discard.all
    joinable = format_of(container) == "mpegts"
    suspected_for = 0
    try:
        for packet in container.demux(stream):
            if not packet.size:
                continue
            if break_at is not None and (packet.pos or 0) >= break_at:
                break_at = None
                yield _BROKEN_CONTAINER
            # Segments joined end to end restart their packet counters, at a keyframe, and lose nothing.
            if suspected_for:
                suspected_for -= 1
                if packet.is_keyframe:
                    suspected_for = 0
                elif not suspected_for:
                    yield _BROKEN_CONTAINER
            if packet.is_corrupt and joinable:
                suspected_for = suspected_for or _JOIN_PACKETS
            elif packet.is_corrupt:
                yield _BROKEN_CONTAINER
            yield packet
    except (av.FFmpegError, OSError):
        yield _BROKEN_CONTAINER
    if break_at is not None or suspected_for:
        yield TRUNCATED


def decode(
    stream: VideoStream, packets: Iterable[AnyPacket | Unreadable], *, threaded: bool = True
) -> Iterator[av.VideoFrame | Unreadable]:
    decoder = stream.codec_context
    if not decoder.is_open:
        decoder.thread_type = "AUTO"
        decoder.thread_count = 0 if threaded else 1
        strictness = {"err_detect": "crccheck+explode"} if decoder.name in _SILENT_DECODERS else {}
        decoder.options = DECODER_GUARD | strictness
    # A recording may begin between keyframes; nothing can be shown, or is amiss, until the first one.
    warming_up: bool | None = None
    at_end: list[Unreadable] = []
    size = (0, 0)

    def pictures_of(packet: AnyPacket | None) -> Iterator[av.VideoFrame | Unreadable]:
        nonlocal warming_up, size
        try:
            pictures = decoder.decode(packet)
        except av.FFmpegError as error:
            check_picture_size(decoder.width, decoder.height)
            if isinstance(error, BlockingIOError):  # it holds pictures that PyAV will never collect
                decoder.flush_buffers()
            if not warming_up:
                yield _BROKEN_PICTURE
            return
        for picture in pictures:
            if size != (picture.width, picture.height):
                size = (picture.width, picture.height)
                check_picture_size(*size)
            if picture.is_corrupt:
                if warming_up:
                    continue
                yield _BROKEN_PICTURE
            warming_up = False
            yield picture

    for item in packets:
        if item is TRUNCATED:
            at_end.append(TRUNCATED)
        elif isinstance(item, Unreadable):
            yield item
        else:
            if warming_up is None:
                warming_up = not item.is_keyframe
            yield from pictures_of(item)
    yield from pictures_of(None)
    yield from at_end
