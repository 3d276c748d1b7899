"""The ways in which a sound or subtitle track gets into the output: copied, or converted."""

from collections.abc import Iterator
from fractions import Fraction
from typing import cast

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.stream import Stream
from av.subtitles.codeccontext import SubtitleCodecContext

from phasesign._media.reading.timing import RESTART_SECONDS, AnyPacket

# Sound that an edit list hides is dropped, but for what a decoder needs to settle (Opus asks 80 ms).
_PRE_ROLL_SECONDS = Fraction(1, 5)
_BITS_PER_SECOND_PER_CHANNEL = 96_000
_OPUS_RATE = 48_000
_DAMAGED = "has damaged parts, which are left out"
_AAC_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 64000, 88200, 96000)
# Layouts that both encoders take, by channel count.
_LAYOUTS = ("mono", "stereo", "3.0", "quad", "5.0", "5.1", "7.1", "7.1")


class Carrier:
    """Copies packets, moved so that `origin` (seconds in the original) becomes zero."""

    def __init__(self, original: Stream, target: Stream, origin: Fraction) -> None:
        self.target = target
        self.losses: set[str] = set()
        self._time_base = original.time_base or Fraction(1, av.time_base)
        self._is_sound = original.type == "audio"
        self._shift = round(origin / self._time_base)
        self._restart = int(RESTART_SECONDS / self._time_base)
        self._earliest = -int(_PRE_ROLL_SECONDS / self._time_base)
        self._expected: int | None = None
        self._last_written: int | None = None

    def carry(self, packet: AnyPacket | None) -> Iterator[AnyPacket]:
        """What to write for this packet. None ends the track."""
        if packet is not None and not self._retime(packet):
            return
        for ready in self._convert(packet):
            self._address(ready)
            yield ready

    def _convert(self, packet: AnyPacket | None) -> list[AnyPacket]:
        return [] if packet is None else [packet]

    def _retime(self, packet: AnyPacket) -> bool:
        """Puts the packet on the output's time axis, and says whether it belongs there."""
        stamp = packet.dts if packet.pts is None else packet.pts
        time = (self._expected or 0) if stamp is None else stamp - self._shift
        if self._is_sound and self._expected is not None and time < self._expected - self._restart:
            self._shift -= self._expected - time  # a second recording, joined on as the video's is
            time = self._expected
        self._expected = time + (packet.duration or 0)
        if not self._is_sound and time < 0 < self._expected:
            time, packet.duration = 0, self._expected
        packet.pts = packet.dts = time
        if not self._is_sound:
            return time >= 0
        return self._expected > self._earliest and not (packet.is_discard and time > 0)

    def _address(self, packet: AnyPacket) -> None:
        """Muxers refuse a time that does not rise, once rounded to their own unit."""
        unit = self.target.time_base or packet.time_base
        scale = packet.time_base / unit
        time = round((packet.pts or 0) * scale)
        if self._last_written is not None:
            time = max(time, self._last_written + self._is_sound)  # subtitles may start together
        self._last_written = packet.pts = packet.dts = time
        packet.duration = max(0, round((packet.duration or 0) * scale))
        packet.time_base, packet.stream = unit, self.target


class SoundConverter(Carrier):
    def __init__(
        self, original: AudioStream, output: OutputContainer, encoder: str, origin: Fraction
    ) -> None:
        rate = original.sample_rate if encoder == "aac" and original.sample_rate in _AAC_RATES else _OPUS_RATE
        self._encoder = cast(AudioStream, output.add_stream(encoder, rate=rate))
        self._encoder.layout = _LAYOUTS[min(original.channels, len(_LAYOUTS)) - 1]
        self._encoder.bit_rate = _BITS_PER_SECOND_PER_CHANNEL * self._encoder.channels
        self._encoder.codec_context.time_base = Fraction(1, rate)
        self.channels = self._encoder.channels
        self._decoder = original.codec_context
        self._resampler: av.AudioResampler | None = None
        self._input_form: tuple[str, str, int] | None = None
        super().__init__(original, self._encoder, origin)

    def _convert(self, packet: AnyPacket | None) -> list[AnyPacket]:
        try:
            frames = self._decoder.decode(packet)
        except av.FFmpegError:
            self.losses.add(_DAMAGED)
            frames = []
        even: list[av.AudioFrame | None] = []
        for frame in frames:
            # Broadcasts switch between stereo and surround, and a resampler takes one form only.
            form = (frame.format.name, frame.layout.name, frame.sample_rate)
            if self._resampler is None or form != self._input_form:
                even += self._drain()
                self._input_form = form
                self._resampler = av.AudioResampler(
                    self._encoder.format, self._encoder.layout, self._encoder.rate
                )
            even += self._resampler.resample(frame)
        if packet is None:
            even += [*self._drain(), None]
        return [ready for frame in even for ready in self._encoder.encode(frame)]

    def _drain(self) -> list[av.AudioFrame]:
        return self._resampler.resample(None) if self._resampler else []


class SubtitleConverter(Carrier):
    def __init__(self, original: Stream, output: OutputContainer, encoder: str, origin: Fraction) -> None:
        target = output.add_stream(encoder)
        self._decoder = cast(SubtitleCodecContext, original.codec_context)
        self._decoder.open(strict=False)
        self._encoder = cast(SubtitleCodecContext, target.codec_context)
        self._encoder.subtitle_header = self._decoder.subtitle_header
        self._encoder.time_base = target.time_base = Fraction(1, 1000)
        super().__init__(original, target, origin)

    def _convert(self, packet: AnyPacket | None) -> list[AnyPacket]:
        if packet is None:
            return []
        try:
            cue = self._decoder.decode2(packet)
            if cue is None or not len(cue):
                return []
            converted = self._encoder.encode_subtitle(cue)
        except av.FFmpegError:
            self.losses.add(_DAMAGED)
            return []
        converted.pts, converted.duration, converted.time_base = packet.pts, packet.duration, packet.time_base
        return [converted] if converted.size else []


class SingleCueConverter(SubtitleConverter):
    """For QuickTime text, which shows one cue at a time: an overlap would make all later cues late."""

    _held: AnyPacket | None = None

    def _convert(self, packet: AnyPacket | None) -> list[AnyPacket]:
        converted = super()._convert(packet)
        if packet is not None and not converted:
            return []
        held, self._held = self._held, converted[0] if converted else None
        if held is None:
            return []
        if self._held is not None and (room := (self._held.pts or 0) - (held.pts or 0)) < (
            held.duration or 0
        ):
            self.losses.add("has overlapping cues, each of which now ends when the next begins")
            held.duration = room
        return [held] if held.duration and held.duration > 0 else []
