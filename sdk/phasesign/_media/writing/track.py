"""The signed video track: encoded stretch by stretch, then written out with all else that the source has."""

import heapq
import os
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import count, pairwise
from pathlib import Path

from av.video.stream import VideoStream

from phasesign._media.picture import Picture
from phasesign._media.reading.opening import open_container
from phasesign._media.reading.source import Source
from phasesign._media.reading.timing import AnyPacket, decoding_time

from .companions import Companions
from .encoder import add_video, new_encoder
from .encoding import Encoding
from .output import open_output, output_errors
from .priority import priority_kept
from .segments import Segment, encode_segment, joined
from .tags import copy_file_tags, guessed_tags, lost_tags, track_tags


class Track:
    """Different segments may be encoded from different threads, but not during `write`."""

    def __init__(self, source: Source, encoding: Encoding, workdir: str | os.PathLike[str]) -> None:
        self._source = source
        self._encoding = encoding
        self._workdir = Path(workdir)
        self._segments: dict[int, Segment] = {}
        self._serial = count()

    def encode(self, segment_index: int, pictures: Iterable[Picture]) -> None:
        """Encodes consecutive pictures. Only on success do they replace an earlier encode of this index."""
        path = self._workdir / f"segment-{segment_index}-{next(self._serial)}.packets"
        with output_errors(self._workdir):
            encoder = new_encoder(self._source, self._encoding)
            try:
                segment = encode_segment(encoder, pictures, self._source.time_base, path, self._encoding.gop)
            except BaseException:
                path.unlink(missing_ok=True)
                raise
            replaced = self._segments.get(segment_index)
            self._segments[segment_index] = segment
            if replaced:
                replaced.path.unlink()

    def write(self, path: str | os.PathLike[str]) -> list[str]:
        """Writes the whole file, whatever `path` ends in, and returns warnings for all that was not kept."""
        segments = [self._segments[index] for index in sorted(self._segments)]
        if not segments or any(a.last_tick >= b.first_tick for a, b in pairwise(segments)):
            raise ValueError("segments must exist and follow each other in time")
        source, container = self._source, self._encoding.container
        with open_container(source.file) as original, open_output(Path(path), container.muxer) as output:
            video = add_video(output, source, self._encoding)
            video.metadata.update(track_tags(original.streams[source.stream_index]))
            companions = Companions(source, original, output, container)
            tags = copy_file_tags(original, output, container, companions.origin, companions.has_cover)
            guessed = guessed_tags(original)
            with priority_kept():
                output.start_encoding()
            video_packets = self._packets(segments, video, companions.video_delay)
            for packet in heapq.merge(video_packets, companions.packets(), key=decoding_time):
                output.mux(packet)
        return [
            *source.warnings,
            *self._encoding.warnings,
            *companions.warnings,
            *guessed,
            *lost_tags(tags, Path(path).absolute()),
        ]

    def _packets(self, segments: list[Segment], stream: VideoStream, delay: Fraction) -> Iterator[AnyPacket]:
        time_base = self._source.time_base
        for packet in joined(segments, time_base, self._source.usual_ticks, round(delay / time_base)):
            packet.stream = stream
            yield packet
