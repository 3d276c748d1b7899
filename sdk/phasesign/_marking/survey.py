"""The signer's first pass: cut the source into spans, and measure each as the verifier will."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from verifier_core import Frame
from verifier_core._toolkit import (
    BRIEF,
    PROFILES,
    REACH_SECONDS,
    SHEETS,
    USUAL,
    WHITE,
    Geometry,
    PilotTrack,
    Real,
    SpanPictures,
    Window,
    sheets,
)

from . import rhythm, tolerance
from .informed import Host

_MARKED_SIGHTINGS = 2


@dataclass(frozen=True)
class SpanSurvey:
    """The arrays wait on disk, so that memory does not grow with the video."""

    file: Path
    steps: tuple[int, int]
    unrest: tuple[int, ...]
    delivered_share: float
    has_long_frames: bool
    already_marked: bool

    def load(self) -> tuple[Host, Real]:
        """The host, and the fingerprint's features."""
        with np.load(self.file) as saved:
            return Host(*saved["host"].astype(np.float32)), saved["features"]


def _measure(window: Window, start: float, seconds: float, file: Path) -> SpanSurvey:
    geometry = Geometry(window.aspect, sheets.is_portrait(window.aspect))
    cuts = start + np.linspace(0, seconds, SHEETS.count + 1)
    lumas = np.stack([window.mean("luma", *cuts[sheet : sheet + 2]) for sheet in range(SHEETS.count)])
    host = [
        geometry.rectify(planes, sheets.GRID) for planes in (window.sheets(SHEETS, start, seconds), lumas)
    ]
    pictures = SpanPictures(window, geometry, start, seconds)
    np.savez(file, host=np.array(host, np.float16), features=pictures.features())
    clipped = SpanPictures(window, geometry, start, seconds, WHITE) if pictures.peak > WHITE else pictures
    pilots = PilotTrack(geometry, USUAL if seconds >= USUAL.shortest else BRIEF, PROFILES)
    pilots.update(window, start, finished=True)
    edges = window.edges(start, start + seconds) - start
    return SpanSurvey(
        file,
        tolerance.choose_steps(pictures, clipped),
        tolerance.choose_unrest(pictures),
        rhythm.delivered_share(edges, seconds),
        rhythm.has_long_frames(edges, seconds),
        len(pilots.sightings()) >= _MARKED_SIGHTINGS,
    )


def survey(
    frames: Iterable[Frame], count: int, seconds: float, folder: Path
) -> tuple[list[SpanSurvey], float]:
    """The spans, and how long the frames really ran."""
    spans: list[SpanSurvey] = []
    window, end = None, 0.0

    def measure_until(window: Window, time: float) -> None:
        while len(spans) < count and (len(spans) + 1) * seconds + REACH_SECONDS <= time:
            spans.append(_measure(window, len(spans) * seconds, seconds, folder / f"span-{len(spans)}.npz"))
            window.forget_before(len(spans) * seconds - REACH_SECONDS)

    for frame in frames:
        end = frame.time + frame.duration
        if len(spans) < count:
            window = window or Window(frame)
            window.add(frame, frame.time)
            measure_until(window, frame.time)
    if window:
        window.end = end
        measure_until(window, np.inf)
    return spans, end
