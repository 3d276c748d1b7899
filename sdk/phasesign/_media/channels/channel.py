"""The re-encodes that a signed video can be asked to survive. PyAV is loaded only when one is run."""

import os
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

from verifier_core import Frame, UsageError

from .options import parse_options


@dataclass(frozen=True)
class Channel:
    """A re-encode, as `ffmpeg -i IN -an OPTIONS -pix_fmt yuv420p OUT` would make it.

    `options` may hold a chain of picture filters (`-vf`), an encoder (`-c:v` with libx264, libx265,
    libvpx-vp9 or libsvtav1) and its rate settings. Anything else raises UsageError.

        Channel("messenger", "-vf scale=640:-2 -c:v libx264 -crf 30")
    """

    name: str
    options: str

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not isinstance(self.options, str) or not self.name.strip():
            raise UsageError("A channel needs a name and options.", "Give both as text.")
        parse_options(self.options)


def _platform(short_side: int, rate: str) -> str:
    scale = f"scale={short_side}:{short_side}:force_original_aspect_ratio=increase:force_divisible_by=2"
    return f"-vf fps=30,{scale} -c:v libx264 {rate}"


CHANNELS = {
    name: Channel(name, options)
    for name, options in {
        "crf23": "-c:v libx264 -crf 23",
        "crf28": "-c:v libx264 -crf 28",
        "crf32": "-c:v libx264 -crf 32",
        "crf36": "-c:v libx264 -crf 36",
        "scale50-restored": "-vf scale=trunc(iw/4)*2:trunc(ih/4)*2,scale=iw*2:ih*2 -c:v libx264 -crf 20",
        "scale75": "-vf scale=trunc(iw*3/8)*2:-2 -c:v libx264 -crf 23",
        "fps24": "-vf fps=24 -c:v libx264 -crf 20",
        "fps60": "-vf fps=60 -c:v libx264 -crf 23",
        "noise": "-vf noise=alls=10:allf=t -c:v libx264 -crf 20",
        "brightness": "-vf eq=brightness=0.08 -c:v libx264 -crf 20",
        "rotate1": "-vf rotate=PI/180 -c:v libx264 -crf 20",
        "rotate2": "-vf rotate=PI/90 -c:v libx264 -crf 20",
        "crop90": "-vf crop=trunc(iw*0.45)*2:trunc(ih*0.45)*2 -c:v libx264 -crf 20",
        "crop80": "-vf crop=trunc(iw*0.4)*2:trunc(ih*0.4)*2 -c:v libx264 -crf 20",
        "letterbox": "-vf pad=iw:trunc(ih*0.7)*2:0:(oh-ih)/2 -c:v libx264 -crf 23",
        "hevc28": "-c:v libx265 -crf 28 -x265-params log-level=error",
        "vp9-33": "-c:v libvpx-vp9 -crf 33 -b:v 0 -cpu-used 4 -row-mt 1",
        "av1-35": "-c:v libsvtav1 -crf 35 -preset 8",
        "social": _platform(360, "-crf 28"),
        "chat480": _platform(480, "-preset veryfast -profile:v baseline -b:v 1300k -g 30"),
        "feed540": _platform(540, "-b:v 1100k -g 250"),
        "feed720": _platform(720, "-b:v 500k -maxrate 1000k -bufsize 1000k -g 90"),
        "web360": _platform(360, "-profile:v main -b:v 300k -g 150"),
    }.items()
}


def resolve_channel(channel: str | Channel) -> Channel:
    """From a built-in name, a string of options or a Channel. A caller's own is tried on FFmpeg at once."""
    if isinstance(channel, str) and channel in CHANNELS:
        return CHANNELS[channel]
    if isinstance(channel, str) and channel.lstrip().startswith("-"):
        channel = Channel(channel.strip(), channel)
    if not isinstance(channel, Channel):
        raise UsageError(
            f"There is no channel {channel!r}.",
            f"Choose from {', '.join(CHANNELS)}, or give options such as '-vf scale=640:-2 -crf 30'.",
        )
    from .transcoding import check_recipe

    check_recipe(channel.name, parse_options(channel.options))
    return channel


def reencode(
    channel: str | Channel, path: str | os.PathLike[str], start: float = 0.0, end: float | None = None
) -> Generator[Frame, None, None]:
    """The frames from `start` up to `end` seconds after the channel, upright, on the file's time axis."""
    from phasesign._media.reading.source import open_source

    from .transcoding import Transcoder

    resolved = channel if isinstance(channel, Channel) else resolve_channel(channel)
    return Transcoder(resolved.name, parse_options(resolved.options), open_source(path)).frames(start, end)


def reencode_to_file(
    channel: str | Channel, path: str | os.PathLike[str], output: str | os.PathLike[str]
) -> None:
    """Writes the copy that the channel would make, with its sound."""
    from phasesign._media.reading.source import open_source

    from .transcoding import Transcoder

    resolved = resolve_channel(channel)
    Transcoder(resolved.name, parse_options(resolved.options), open_source(path)).write(Path(output))
