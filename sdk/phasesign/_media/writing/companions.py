"""Decides, track by track, how everything but the signed video gets into the output."""

import io
from collections.abc import Iterator
from fnmatch import fnmatchcase
from fractions import Fraction

import av
from av.audio.stream import AudioStream
from av.container import InputContainer, OutputContainer
from av.stream import AttachmentStream, Discard, Disposition, Stream

from phasesign._media.reading.decoding import format_of
from phasesign._media.reading.opening import is_cover, name_of
from phasesign._media.reading.sound import is_playable
from phasesign._media.reading.source import Source
from phasesign._media.reading.timing import AnyPacket
from verifier_core import VideoError, displayable

from .carriers import Carrier, SingleCueConverter, SoundConverter, SubtitleConverter
from .containers import MKV, MP4, Container
from .tags import as_unicode, track_tags

_COVER_TYPES = {"mjpeg": ("jpg", "image/jpeg"), "png": ("png", "image/png"), "bmp": ("bmp", "image/bmp")}


class Companions:
    """Adds its tracks to `output` at once; `packets` may be read after the header is written."""

    def __init__(
        self, source: Source, original: InputContainer, output: OutputContainer, container: Container
    ) -> None:
        self._source, self._original, self._output, self._container = source, original, output, container
        self._carriers: dict[int, Carrier] = {}
        self._covers: list[AnyPacket] = []
        self.warnings: list[str] = []

        video_start = source.exact_origin
        sound_starts = [
            stream.start_time * stream.time_base
            for stream in original.streams.audio
            if stream.start_time is not None and stream.time_base
        ]
        # Sound before time zero is the encoder's lead-in, and stays before it.
        self.origin: Fraction = min([video_start, *(max(start, Fraction(0)) for start in sound_starts)])
        self.video_delay = video_start - self.origin

        covers = self._read_covers()
        for stream in original.streams:
            if stream.index != source.stream_index and not is_cover(stream):
                self._add(stream)
        for packet in covers:
            self._add_cover(packet)

    @property
    def has_cover(self) -> bool:
        return bool(self._covers)

    def packets(self) -> Iterator[AnyPacket]:
        yield from self._covers
        if not self._carriers:
            return
        for stream in self._original.streams:
            if stream.index not in self._carriers:
                stream.discard = Discard.all
        for packet in self._read():
            if packet.size and packet.stream_index in self._carriers:
                yield from self._carriers[packet.stream_index].carry(packet)
        for index, carrier in self._carriers.items():
            yield from carrier.carry(None)
            for loss in sorted(carrier.losses):
                self._warn(self._original.streams[index], loss)

    def _read(self) -> Iterator[AnyPacket]:
        try:
            yield from self._original.demux()
        except av.FFmpegError as error:
            if self._source.stops_inside_picture:
                return
            raise VideoError(
                f"{name_of(self._source.file)} is damaged: its sound or subtitles cannot be read.",
                "Use an undamaged copy, or re-encode this one first.",
            ) from error

    def _read_covers(self) -> list[AnyPacket]:
        """FFmpeg hands out cover art before any other packet."""
        packets = self._read()
        return [next(packets) for stream in self._original.streams if is_cover(stream)]

    def _add(self, stream: Stream) -> None:
        if stream.type == "video":
            self._warn(stream, "is left out, because only one video track is signed")
        elif isinstance(stream, AudioStream):
            self._add_sound(stream)
        elif stream.type == "subtitle":
            self._add_subtitles(stream)
        elif isinstance(stream, AttachmentStream) and self._container is MKV:
            self._output.add_attachment(
                as_unicode(stream.name or "attachment"),
                as_unicode(stream.mimetype or "application/octet-stream"),
                stream.data,
            )
        elif not self._is_rebuilt_by_muxer(stream):
            self._warn(stream, "is not kept")

    def _is_rebuilt_by_muxer(self, stream: Stream) -> bool:
        """QuickTime stores chapters and the starting timecode as tracks; they travel as tags."""
        if stream.type != "data" or self._source.format_name != "mov":
            return False
        if "timecode" in stream.metadata:
            return self._container.has_header
        return stream.name == "bin_data" and stream.frames == len(self._original.chapters()) > 0

    def _add_sound(self, stream: AudioStream) -> None:
        if not is_playable(stream):
            self._warn(stream, "is not kept: it is empty or in an unknown codec")
        elif can_copy(stream, self._container) and not self._source.sound_is_damaged:
            self._copy(stream)
        else:
            converter = SoundConverter(stream, self._output, self._container.audio_encoder, self.origin)
            self._keep_converted(stream, converter)
            if converter.channels < stream.channels:
                self._warn(stream, f"is mixed down from {stream.channels} channels to {converter.channels}")

    def _add_subtitles(self, stream: Stream) -> None:
        encoder = self._container.subtitle_encoder
        if _codec_of(stream) in self._container.subtitle_codecs:
            self._copy(stream)
        elif encoder and stream.codec_context is not None and stream.codec_context.codec.text_sub:
            converter = SingleCueConverter if self._container.is_quicktime else SubtitleConverter
            self._keep_converted(stream, converter(stream, self._output, encoder, self.origin))
        else:
            self._warn(stream, f"is not kept: a .{self._container.name} file cannot hold it")

    def _add_cover(self, packet: AnyPacket) -> None:
        stream = packet.stream
        kind = _COVER_TYPES.get(_codec_of(stream))
        if kind and self._container is MKV:
            name = stream.metadata.get("filename", f"cover.{kind[0]}")
            self._output.add_attachment(as_unicode(name), kind[1], bytes(packet))
        elif kind and self._container is MP4:
            target = self._output.add_stream_from_template(stream, opaque=True)
            target.disposition = Disposition.attached_pic
            packet.stream, packet.pts, packet.dts = target, 0, 0
            self._covers.append(packet)
        else:
            self.warnings.append(f"The cover art is not kept: a .{self._container.name} file cannot hold it.")

    def _copy(self, stream: Stream) -> None:
        target = self._output.add_stream_from_template(stream, opaque=True)
        self._keep(stream, Carrier(stream, target, self.origin))

    def _keep_converted(self, stream: Stream, carrier: Carrier) -> None:
        self._keep(stream, carrier)
        self._warn(
            stream, f"is converted to {_codec_of(carrier.target)} to fit a .{self._container.name} file"
        )

    def _keep(self, stream: Stream, carrier: Carrier) -> None:
        tags = track_tags(stream)
        # The same thing, the track's name, goes by two tags.
        if self._container.is_quicktime and "title" in tags:
            tags.setdefault("handler_name", tags["title"])
        elif self._container.is_matroska and "name" in tags:
            tags.setdefault("title", tags.pop("name"))
        carrier.target.metadata.update(tags)
        carrier.target.disposition = stream.disposition
        self._carriers[stream.index] = carrier

    def _warn(self, stream: Stream, what: str) -> None:
        self.warnings.append(f"{track_name(stream)} {what}.")


def can_copy(stream: AudioStream, container: Container) -> bool:
    """A muxer may refuse a codec that it knows at one rate or layout, so it is asked."""
    if not any(fnmatchcase(_codec_of(stream), pattern) for pattern in container.audio_codecs):
        return False
    # A fragmented MP4 may be written before the settings of its AAC are known, and then never states them.
    if (
        _codec_of(stream) == "aac"
        and format_of(stream.container) == "mov"
        and not stream.codec_context.extradata
    ):
        return False
    try:
        with av.open(io.BytesIO(), "w", format=container.muxer) as trial:
            trial.add_stream_from_template(stream, opaque=True)
            trial.start_encoding()
    except (ValueError, av.FFmpegError):
        return False
    return True


def track_name(stream: Stream) -> str:
    details = [_codec_of(stream), stream.metadata.get("filename") or stream.language]
    label = displayable(", ".join(as_unicode(detail) for detail in details if detail and detail != "und"))
    return f"{stream.type.capitalize()} track {stream.index}{f' ({label})' if label else ''}"


def _codec_of(stream: Stream) -> str:
    return "" if stream.codec_context is None else stream.codec_context.codec.canonical_name
