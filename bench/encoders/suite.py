"""The rows of the suites `encoders` and `browser-recording` for one clip. All keep the sound."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TypeAlias

import phasesign

from ..outcome import outcome
from ..tables import Results, honest_table
from ..workspace import KEY, Clip, Result, Variant, as_file_name
from . import media_recorder, programs

Encoders: TypeAlias = Mapping[str, tuple[Callable[[Path, Path], None], str]]

_PRESETS = ("Fast 1080p30", "Social 50 MB 5 Minutes 720p30", "Social 8 MB 3 Minutes 360p30")
PROGRAMS: Encoders = {
    **{f"HandBrake {preset}": (partial(programs.handbrake, preset), "mp4") for preset in _PRESETS},
    "GStreamer": (programs.gstreamer, "mp4"),
}
BROWSERS: Encoders = {"MediaRecorder": (media_recorder.record, "webm")}


def encoded(clip: Clip, variant: Variant, _other: Clip, encoders: Encoders) -> Result:
    signed = clip.signed(variant)
    if signed is None:
        return {}

    def measure(row: str) -> Result:
        encode, suffix = encoders[row]
        copy = clip.file(f"{variant.name}.{as_file_name(row)}.{suffix}", partial(encode, signed))
        return outcome(phasesign.verify(copy, keys=[KEY.public_key]))

    rows = {row: partial(measure, row) for row in encoders}
    return {"signing": clip.signing(variant), "honest": clip.rows(f"{variant.name}.encoder", rows)}


def summary(results: Results) -> str:
    return honest_table(results, lambda cell: cell["whole"])
