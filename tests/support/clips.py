"""Tiny videos of every kind, made and inspected with the ffmpeg programs, apart from our own reading."""

import json
import subprocess
from itertools import groupby

import numpy as np

from phasesign._media.reading.captures import up_to_last_whole_picture
from phasesign._media.reading.source import Unreadable, open_source
from phasesign._media.writing.encoding import choose_encoding
from phasesign._media.writing.track import Track
from tests.support.media import ffmpeg

PICTURES = "-f lavfi -i testsrc2=128x96:rate=25:duration=1.2"
TONE = "-f lavfi -i sine=440:duration=1.2:sample_rate=48000"
X264 = "-c:v libx264 -preset veryfast -g 10"
X265 = "-c:v libx265 -preset ultrafast -g 10 -x265-params log-level=none"
VP9 = "-c:v libvpx-vp9 -deadline realtime -cpu-used 8 -g 10"
AV1 = "-c:v libsvtav1 -preset 12 -g 10"


def make(path, *parts):
    ffmpeg(*parts, path)
    return path


def probe(path, *options):
    command = ["ffprobe", "-v", "error", "-of", "json", "-show_streams", "-show_format", "-show_chapters"]
    return json.loads(subprocess.run([*command, *options, path], capture_output=True, check=True).stdout)


def streams(path, kind):
    return [stream for stream in probe(path)["streams"] if stream["codec_type"] == kind]


def shown(path, width=64, height=48):
    """The first picture as the ffmpeg program displays it, in RGB at the given size."""
    raw = ffmpeg("-i", path, f"-frames:v 1 -s {width}x{height} -pix_fmt rgb24 -f rawvideo -")
    return np.frombuffer(raw, np.uint8).reshape(height, width, 3)


def difference(a, b):
    return np.abs(a.astype(float) - b).mean()


def whole_frames(path):
    frames = list(open_source(path).frames())
    assert not [frame for frame in frames if isinstance(frame, Unreadable)]
    return frames


def is_flagged(path):
    return any(isinstance(frame, Unreadable) for frame in open_source(path).frames())


def rewrite(path, output, segments=2, **choices):
    """Takes a file through pictures, segments and muxer as signing does, and returns the warnings."""
    source = up_to_last_whole_picture(open_source(path))
    encoding = choose_encoding(source, output.suffix, **{"preset": "veryfast", **choices})
    track = Track(source, encoding, output.parent)
    length = source.measure_duration() / segments
    for index, pictures in groupby(source.pictures(), lambda picture: int(picture.frame.time / length)):
        track.encode(index, pictures)
    return track.write(output)
