"""Make test videos with the ffmpeg program, which shares no code with the SDK's own re-encodes."""

import io
import subprocess

import av

MESSAGE = "Newsroom 2026-12-20"
FAST = ("-c:v", "libx264", "-preset", "veryfast", "-pix_fmt", "yuv420p")


def remuxed(source, target):
    """By PyAV, whose FFmpeg is new enough to carry a crop rectangle from one container to another."""
    with av.open(source) as reading, av.open(target, "w") as writing:
        stream = writing.add_stream_from_template(reading.streams.video[0])
        for packet in reading.demux(video=0):
            if packet.size:
                packet.stream = stream
                writing.mux(packet)
    return target


def ffmpeg(*parts):
    """Strings are split at spaces; paths and numbers are passed whole. Returns the standard output."""
    words = [word for part in parts for word in (part.split() if isinstance(part, str) else [str(part)])]
    done = subprocess.run(["ffmpeg", "-v", "error", "-nostdin", "-y", *words], capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


class Piped(io.BytesIO):
    """Bytes as a pipe gives them."""

    def seekable(self):
        return False

    def seek(self, *_):
        raise io.UnsupportedOperation
