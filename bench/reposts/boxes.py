"""Where a repost really drew, and whether a report's boxes are there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from verifier_core import Region

from ..fakes.pasting import Box
from ..ffmpeg import ffmpeg
from .kinds import Form, Repost

_CELLS = 400
_LEAST_CHANGE = 16  # levels
_LEEWAY = 0.05  # of the picture's long side: about three of a reference's cells
_LEAST_COVERED, _MOST_ASTRAY = 0.9, 0.1


def _on_grey(form: Form, filters: str) -> NDArray[np.int16]:
    """Flat grey shows a drawing's light and dark parts alike, whatever the clip shows there."""
    grey = f"color=gray:size={form.width}x{form.height}"
    graph = f"{filters},scale={_CELLS}:{_CELLS}:flags=area,format=gray"
    raw = ffmpeg("-f", "lavfi", "-i", grey, "-vf", graph, "-frames:v", 1, "-f", "rawvideo", "-")
    return np.frombuffer(raw, np.uint8).reshape(_CELLS, _CELLS).astype(np.int16)


def _widened(cells: NDArray[np.bool_], form: Form) -> NDArray[np.bool_]:
    for side in (form.width, form.height):
        reach = round(_CELLS * _LEEWAY * max(form.width, form.height) / side)
        near = sliding_window_view(np.pad(cells, ((0, 0), (reach, reach))), 2 * reach + 1, 1)
        cells = np.transpose(near.any(axis=2))
    return cells


@dataclass(frozen=True)
class Truth:
    drawn: NDArray[np.bool_]
    """On a grid over the copy's picture."""
    allowed: NDArray[np.bool_]
    """Where a box may lie: near what was drawn, or anywhere round a framed picture."""

    @classmethod
    def of(cls, repost: Repost, form: Form) -> Self:
        drawn, allowed = np.zeros((2, _CELLS, _CELLS), bool)
        if repost.bare:
            drawn = np.abs(_on_grey(form, repost.pictures) - _on_grey(form, repost.bare)) > _LEAST_CHANGE
            rows, columns = np.nonzero(drawn)
            allowed[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1] = True
        if repost.on_black:
            allowed = _on_grey(form, repost.on_black) < _LEAST_CHANGE
        return cls(drawn, _widened(allowed, form))

    @property
    def box(self) -> list[float] | None:
        """x, y, width and height round all that was drawn."""
        rows, columns = np.nonzero(self.drawn)
        if not len(rows):
            return None
        cells = columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1
        return [int(each) / _CELLS for each in cells]

    def is_shown_by(self, regions: Sequence[Region]) -> bool:
        """Where nothing was drawn, only no box at all is right."""
        boxed = np.zeros_like(self.drawn)
        for each in regions:
            boxed[Box(each.x, each.y, each.x + each.width, each.y + each.height).slices(boxed.shape)] = True
        return bool(
            (boxed & self.drawn).sum() >= _LEAST_COVERED * self.drawn.sum()
            and (boxed & ~self.allowed).sum() <= _MOST_ASTRAY * boxed.sum()
        )
