"""Put a public deepfake's face into the signed file of its original."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from verifier_core import Frame

from ..ffmpeg import ffmpeg
from .pasting import Box, pasted

_CELLS = 96
_LEAST_CHANGE = 3.0  # levels above what coding alone changes
_EDGE = 0.15  # of the largest change


def changed_box(original: Path, fake: Path) -> Box | None:
    """Where the pair differs by more than coding noise. None if only the sound was faked."""
    options = f"-vf scale={_CELLS}:{_CELLS}:flags=area -pix_fmt gray -f rawvideo -".split()
    first, second = (
        np.frombuffer(ffmpeg("-i", video, *options), np.uint8).reshape(-1, _CELLS, _CELLS)
        for video in (original, fake)
    )
    # The spread over time ignores a constant shift of colour, which many generators add everywhere.
    change = (first[: len(second)].astype(np.float32) - second[: len(first)]).std(axis=0)
    change -= np.median(change)
    if change.max() < _LEAST_CHANGE:
        return None
    rows, columns = np.nonzero(change > _EDGE * change.max())
    return Box(*(float(at / _CELLS) for at in (columns.min(), rows.min(), columns.max() + 1, rows.max() + 1)))


def with_box_from(signed: Sequence[Frame], donor: Sequence[Frame], box: Box) -> Iterator[Frame]:
    for index, frame in enumerate(signed):
        yield pasted(frame, donor[min(index, len(donor) - 1)], box)
