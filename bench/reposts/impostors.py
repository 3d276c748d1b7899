"""Footage that was not signed, which must never match the reference."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

import av

from phasesign._media.reading.source import open_source

from ..ffmpeg import QUICK_X264, ffmpeg
from ..footage import write
from ..forgeries import Forger
from ..workspace import KEY, Clip, Result
from . import scoring
from .kinds import UNTOUCHED
from .published import Published

_GAP_SECONDS, _LEAST_SECONDS = 0.25, 1.0


def _later_stretch(video: Published) -> Path | None:
    """What the original shows after the signed seconds: the same speaker in the same room."""
    start, form = video.seconds + _GAP_SECONDS, video.form
    with closing(open_source(video.clip.original).decoded(start)) as pictures:
        # Not its duration, since the last picture of a screen capture may stay for seconds.
        if not any(
            isinstance(each, av.VideoFrame) and each.time >= start + _LEAST_SECONDS for each in pictures
        ):
            return None
    options = f"-t {video.seconds} -vf scale={form.width}:{form.height} {QUICK_X264} -crf 18 -pix_fmt yuv420p"
    cut = partial(ffmpeg, "-ss", start, "-i", video.clip.original, *options.split(), "-ac", 2)
    return video.clip.file("later.mp4", cut)


def _with_copied_mark(video: Published, footage: Path, name: str) -> Path:
    """It gets the signed sound too, so that the pictures alone must give it away."""

    def make(output: Path) -> None:
        forger = Forger(video.signed, video.clip.source, footage, KEY.public_key)
        write(list(forger.embedded_afresh(forger.foreign)), output)

    return video.reposted(name, UNTOUCHED, video.file(f"{name} pictures", make))


def _measure(video: Published, footage: Callable[[], Path | None], name: str, *, is_marked: bool) -> Result:
    if (copy := footage()) is None:
        return {}
    return scoring.of_other_video(video.compared(_with_copied_mark(video, copy, name) if is_marked else copy))


def rows(video: Published, other: Clip) -> dict[str, Callable[[], Result]]:
    footages: dict[str, tuple[Callable[[], Path | None], str]] = {
        "another video": (lambda: None if other == video.clip else other.source, f"marked {other.name}"),
        "another stretch": (partial(_later_stretch, video), "marked later"),
    }
    return {
        row + suffix: partial(_measure, video, footage, name, is_marked=bool(suffix))
        for row, (footage, name) in footages.items()
        for suffix in ("", ", with a copied id")
    }
