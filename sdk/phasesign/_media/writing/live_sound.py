"""A stream's sound on its way out. What is signed is what its outgoing packets decode to."""

import math
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from typing import cast

import av
from av.audio.codeccontext import AudioCodecContext
from av.audio.stream import AudioStream
from av.container import OutputContainer

from phasesign._media.reading.sound import SoundDecoder
from phasesign._media.reading.stream import WaitingPackets
from phasesign._media.reading.timing import AnyPacket, decoding_time
from verifier_core import SoundBlock

from .carriers import Carrier, SoundConverter
from .companions import can_copy, track_name
from .containers import TS
from .tags import track_tags

_LATE = "comes too long after its pictures in places, which are left silent"
_SURPLUS = "outruns its timestamps, so a packet is left out now and then to keep it in step"
_MOST_OVERLAP = 0.05  # seconds
_DAMAGED = "has damaged parts, which are left out"


class LiveSound:
    """Times are seconds on the output's axis."""

    def __init__(
        self, original: AudioStream, arriving: WaitingPackets, output: OutputContainer, origin: Fraction
    ) -> None:
        self._name, self._arriving = track_name(original), arriving
        context = original.codec_context
        if can_copy(original, TS):
            self._carrier = Carrier(original, output.add_stream_from_template(original, opaque=True), origin)
        else:
            self._carrier = SoundConverter(original, output, TS.audio_encoder, origin)
            self._carrier.losses.add(f"is converted to {TS.audio_encoder} to fit MPEG-TS")
            encoder = self._carrier.target.codec_context
            encoder.open()
            context = cast(AudioCodecContext, av.CodecContext.create(TS.audio_encoder, "r"))
            context.extradata = encoder.extradata
        self.target = self._carrier.target
        self.target.metadata.update(track_tags(original))
        self._decoder = SoundDecoder(context, 0.0)
        self._carried: deque[AnyPacket] = deque()
        self._taken: list[AnyPacket] = []
        self.end = self.closed_until = -math.inf
        """How far it has been heard, and before when nothing that still comes is taken."""

    @property
    def warnings(self) -> list[str]:
        return [f"{self._name} {loss}." for loss in sorted(self._carrier.losses)]

    def hear_until(self, time: float, *, is_last: bool) -> Iterator[SoundBlock]:
        """As far as it has arrived."""
        while self.end < time and self._arriving.first is not None:
            yield from self._carry(self._arriving.take())
        if is_last and self.end < time:
            yield from self._carry(None)

    def _carry(self, arrived: AnyPacket | None) -> Iterator[SoundBlock]:
        for packet in self._carrier.carry(arrived):
            if decoding_time(packet) < self.closed_until:
                self._carrier.losses.add(_LATE)
                continue
            # Else a viewer who joins late would hear it at another time than one who never left.
            if decoding_time(packet) < self.end - _MOST_OVERLAP:
                self._carrier.losses.add(_SURPLUS)
                continue
            broken = self._decoder.broken
            blocks = list(self._decoder.feed(packet))
            if self._decoder.broken > broken:
                self._carrier.losses.add(_DAMAGED)
                continue
            self._carried.append(packet)
            for block in blocks:
                self.end = max(self.end, block.time) + block.samples.shape[1] / block.rate
                yield block

    def take_until(self, time: float) -> list[AnyPacket]:
        """Of the packets that have been heard."""
        taken = []
        while self._carried and decoding_time(self._carried[0]) < time:
            taken.append(self._carried.popleft())
        self._taken = taken or self._taken
        return taken

    def sent_since(self, time: float) -> list[AnyPacket]:
        """To lead into a trial. A decoder carries a packet's echo over any gap, so the last is moved up."""
        if self._taken and decoding_time(last := self._taken[-1]) < time:
            last.pts = last.dts = math.ceil(time / last.time_base)
        return [packet for packet in self._taken if decoding_time(packet) >= time]
