"""The video that is timed."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from phasesign._media.reading.source import open_source

from ..ffmpeg import QUICK_X264, ffmpeg
from ..workspace import made_once

SECONDS, _SHOT_SECONDS = 60, 5


def minute(clips: Path, talkers: Sequence[Path], height: int, folder: Path, seconds: int = SECONDS) -> Path:
    """At 30 fps. Talkers alternate with the folder's landscape clips, and their speech plays throughout."""
    sources = [open_source(path) for path in sorted(clips.glob("*.mp4"))]
    scenes = [s.file for s in sources if s.display_aspect > 1.5 and (s.duration_hint or 0) >= _SHOT_SECONDS]
    if not scenes:
        raise SystemExit(f"{clips} has no landscape .mp4 clip of {_SHOT_SECONDS} s or more.")
    count, width = seconds // _SHOT_SECONDS, height * 16 // 9
    inputs: list[object] = []
    graph = ""
    for shot in range(count):
        talker = talkers[shot // 2 % len(talkers)]
        for file in (scenes[shot // 2 * 3 % len(scenes)] if shot % 2 else talker, talker):
            inputs += ["-t", _SHOT_SECONDS, "-i", file]
        graph += (
            f"[{2 * shot}:v]fps=30,scale={width}:{height}:force_original_aspect_ratio=increase,"
            f"crop={width}:{height},setsar=1[v{shot}];"
            f"[{2 * shot + 1}:a]aformat=sample_rates=48000:channel_layouts=stereo[a{shot}];"
        )
    graph += "".join(f"[v{shot}][a{shot}]" for shot in range(count)) + f"concat=n={count}:a=1"
    options = shlex.split(f"-filter_complex {graph} -t {seconds} -r 30 {QUICK_X264} -crf 18 -pix_fmt yuv420p")
    return made_once(folder / f"{height}p-{seconds}s.mp4", lambda path: ffmpeg(*inputs, *options, path))


def looped(video: Path, times: int, suffix: str = ".mp4") -> Path:
    arguments = ("-stream_loop", times - 1, "-i", video, "-c", "copy")
    return made_once(video.with_suffix(f".{times}x{suffix}"), lambda path: ffmpeg(*arguments, path))
