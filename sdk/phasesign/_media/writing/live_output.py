"""One MPEG transport stream that grows span by span. Each span can be tried in a file of its own first."""

import heapq
import io
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import av
from av.container import OutputContainer

from phasesign._media.picture import Picture
from phasesign._media.reading.sound import is_playable
from phasesign._media.reading.stream import Stream
from phasesign._media.reading.timing import AnyPacket, decoding_time
from phasesign._media.reading.video_track import VideoTrack

from .companions import track_name
from .encoder import add_video, new_encoder
from .encoding import Encoding
from .live_sound import LiveSound
from .output import open_output, output_errors
from .segments import encode_segment, lead_in, packets_of

_REORDER_DEPTH = 2  # the most that x264 and x265 use
# The muxer must hold nothing back until the next span, and its clock cannot run below zero.
_MUXER_OPTIONS = {
    "max_interleave_delta": "1",
    "pes_payload_size": "0",
    "flush_packets": "1",
    "output_ts_offset": "1.4",
}


class LiveOutput:
    def __init__(self, stream: Stream, track: VideoTrack, encoding: Encoding, folder: Path) -> None:
        self._track, self._encoding, self._folder = track, encoding, folder
        self._bytes = io.BytesIO()
        self._muxer = av.open(self._bytes, "w", format="mpegts", container_options=dict(_MUXER_OPTIONS))
        self._video = add_video(self._muxer, track, encoding)
        heard = stream.sound if stream.sound and is_playable(stream.sound) else None
        self.sound = (
            LiveSound(heard, stream.sound_packets, self._muxer, track.exact_origin) if heard else None
        )
        self.warnings = [
            f"{track_name(other)} is left out: a signed stream has one video track and one sound track."
            for other in stream.container.streams
            if other.index != track.stream_index and other is not heard
        ]
        self._muxer.start_encoding()
        self._decode_at = self._next_decode_at = lead_in(0, track.usual_ticks, _REORDER_DEPTH)
        self._packets: list[AnyPacket] = []

    def encode(self, pictures: Iterable[Picture]) -> None:
        """The next span, in place of an earlier try."""
        time_base, path = self._track.time_base, self._folder / "span.packets"
        with output_errors(self._folder):
            encoder = new_encoder(self._track, self._encoding)
            segment = encode_segment(encoder, pictures, time_base, path, self._encoding.gop)
            self._next_decode_at = self._decode_at.copy()
            self._packets = list(packets_of(segment, self._next_decode_at, time_base, 0))

    def _mux(self, output: OutputContainer, sound: Sequence[AnyPacket]) -> None:
        for packets, target in zip((self._packets, sound), output.streams, strict=False):
            for packet in packets:
                packet.stream = target
        for packet in heapq.merge(self._packets, sound, key=decoding_time):
            output.mux(packet)

    def trial(self, sound: Sequence[AnyPacket]) -> Path:
        """A file with the very packets that `commit` would send."""
        path = self._folder / "span.ts"
        with open_output(path, "mpegts", **_MUXER_OPTIONS) as output:
            for target in self._muxer.streams:
                if target is self._video or sound:
                    output.add_stream_from_template(target, opaque=True)
            self._mux(output, sound)
        return path

    def commit(self, sound: Sequence[AnyPacket]) -> bytes:
        with output_errors(self._folder):
            self._mux(self._muxer, sound)
        self._decode_at = self._next_decode_at
        return self._taken()

    def close(self) -> bytes:
        """The last bytes."""
        with suppress(av.FFmpegError):
            self._muxer.close()
        return self._taken()

    def _taken(self) -> bytes:
        data = self._bytes.getvalue()
        self._bytes.seek(0)
        self._bytes.truncate()
        return data
