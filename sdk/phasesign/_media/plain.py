"""A small H.264 writer for pictures made in NumPy."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

from verifier_core._frame import Frame

from .containers import find_container
from .planes import Plane, from_planes
from .writing import open_output


def write_plain(
    path: Path, frames: Iterable[Frame | tuple[Plane, Plane, Plane]], rate: Fraction, crf: float, preset: str
) -> None:
    with open_output(path, find_container(path.suffix).muxer) as output:
        stream = output.add_stream("libx264", rate, {"crf": f"{crf:g}", "preset": preset})
        stream.codec_context.thread_type = "AUTO"
        for index, frame in enumerate(frames):
            planes = (frame.luma, frame.cb, frame.cr) if isinstance(frame, Frame) else frame
            picture = from_planes(*planes, "yuv420p")
            if index == 0:
                stream.width, stream.height = picture.width, picture.height
            picture.pts, picture.duration, picture.time_base = index, 1, 1 / rate
            output.mux(stream.encode(picture))
        output.mux(stream.encode(None))
