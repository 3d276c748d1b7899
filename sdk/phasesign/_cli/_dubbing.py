"""The demo's forgery: a video's own pictures, untouched, with a tune in place of its sound."""

import heapq
from pathlib import Path

import av
import numpy as np

from phasesign._media.reading.opening import open_container
from phasesign._media.reading.source import open_source
from phasesign._media.reading.timing import decoding_time
from phasesign._media.writing.output import open_output

_RATE = 48_000
_NOTES_HZ = (262, 330, 392, 523, 440, 349, 294)
_NOTE_SECONDS = 0.3


def _tune(seconds: float) -> av.AudioFrame:
    note, age = np.divmod(np.arange(round(seconds * _RATE)) / _RATE, _NOTE_SECONDS)
    phase = 2 * np.pi * np.take(_NOTES_HZ, note.astype(int), mode="wrap") * age
    wave = 0.2 * (np.sin(phase) + 0.4 * np.sin(3 * phase)) * np.exp(-12 * age)
    frame = av.AudioFrame.from_ndarray(wave[None].astype(np.float32), format="fltp", layout="mono")
    frame.sample_rate, frame.pts = _RATE, 0
    return frame


def dub(video: Path, copy: Path) -> None:
    """`copy` is an MP4 file."""
    tune = _tune(open_source(video).measure_duration())
    with open_container(video) as original, open_output(copy, "mp4") as output:
        pictures = output.add_stream_from_template(original.streams.video[0])
        sound = output.add_stream("aac", rate=_RATE, layout="mono")
        copied = [packet for packet in original.demux(video=0) if packet.size]
        for packet in copied:
            packet.stream = pictures
        for packet in heapq.merge(copied, [*sound.encode(tune), *sound.encode(None)], key=decoding_time):
            output.mux(packet)
