"""Compare the faces of a stretch with a reference's finer blocks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from verifier_core._base.arrays import Real
from verifier_core._format2.faces import FacePictures, Grid, Path, located
from verifier_core._outcome.report import Face, FaceStatus
from verifier_core._spans.lattice import STEPS
from verifier_core._spans.window import Window

from .pictures import Comparison
from .prints import FACE_GRIDS

_OFFSETS = (0.0, -0.015, 0.015, -0.03, 0.03)
# In the face's signed steps, root mean square: over the whole stretch, and over the worst half second.
_MOUTH_LIMITS, _FACE_LIMITS = (0.42, 0.7), (0.6, 0.85)
_STILL_SHARE = 0.5  # of a difference that never changes, since encoders leave many
_LEAST_SHOWN = 0.85


def _lookup(cells: Real, path: Path, grid: Grid, times: Real) -> Real:
    """(slots, rows, columns): the cell under each block."""
    corners = path.centres(times) - path.size / 2
    x, y = (
        corners[:, at, None] + knots[1:-1] * path.size[at]
        for at, knots in enumerate((grid.across, grid.down))
    )
    rows, columns = (
        np.clip((each * size).astype(int), 0, size - 1)
        for each, size in zip((y, x), cells.shape, strict=True)
    )
    found: Real = cells[rows[:, :, None], columns[:, None, :]]
    return found


def _distance(errors: Real, clear: Real, limits: tuple[float, float], slots_at_once: int) -> float:
    """Above 1 if these blocks differ."""
    if not clear.any():
        return 0.0
    errors = (errors - np.median(errors[clear])) * clear
    errors -= (1 - _STILL_SHARE) * clear * errors.sum(axis=0) / np.maximum(clear.sum(axis=0), 4)
    kernel = np.ones(min(slots_at_once, len(errors)))
    squares, counts = (np.convolve(each.sum(axis=(1, 2)), kernel, "valid") for each in (errors**2, clear))
    worst = np.sqrt((squares / np.maximum(counts, clear[0].size * len(kernel) / 2)).max())
    overall = np.sqrt((errors**2).sum() / max(clear.sum(), clear[0].size * 2 * slots_at_once))
    return float(max(overall / limits[0], worst / limits[1]))


def compare_faces(
    comparison: Comparison,
    window: Window,
    span: tuple[float, float],
    shown: tuple[float, float],
    covered: Real,
) -> Iterator[Face]:
    """`span` and `shown` are when the whole span and this stretch of it play in the copy."""
    start, seconds, geometry = span[0], span[1] - span[0], comparison.mapping.geometry
    prints = comparison.prints
    for number, piece in enumerate(prints.pieces):
        path, face = Path.of(piece), located(piece, geometry, start, seconds)
        face = replace(face, start=round(max(face.start, shown[0]), 3), end=round(min(face.end, shown[1]), 3))
        if face.end <= face.start:
            continue
        pictures = FacePictures(window, geometry, piece, start, seconds, grids=FACE_GRIDS)
        signed = [comparison.tone.applied(levels) for levels in prints.faces[2 * number : 2 * number + 2]]
        masks, shares = [], []
        for grid, levels in zip(FACE_GRIDS, signed, strict=True):
            width = (path.end - path.start) / len(levels)
            middles = path.start + (np.arange(len(levels)) + 0.5) * width
            since, until = (
                start + np.clip(middles + side * width, path.start, path.end) * seconds for side in (-1, 1)
            )
            now = ((since >= shown[0] - 0.04) & (until <= shown[1] + 0.04))[:, None, None]
            in_view, bare = (
                _lookup(cells, path, grid, middles) for cells in (comparison.clear_view, ~covered)
            )
            masks.append(in_view & bare & now)
            shares.append((in_view.mean(), bare.mean()))
        step = (
            STEPS[piece.step] * (1 + comparison.tone.strength(comparison.signed) / 60) * comparison.coarseness
        )
        distance = min(
            max(
                _distance((seen - levels) / step, clear, limits, slots)
                for seen, levels, clear, limits, slots in zip(
                    pictures.levels(offset), signed, masks, (_MOUTH_LIMITS, _FACE_LIMITS), (4, 1), strict=True
                )
            )
            for offset in _OFFSETS
        )
        in_view, bare = np.min(shares, axis=0)
        if distance > 1:
            status = FaceStatus.DIFFERS
        elif bare < 1:
            status = FaceStatus.COVERED
        else:
            status = FaceStatus.MATCHES if in_view >= _LEAST_SHOWN else FaceStatus.OUT_OF_VIEW
        yield replace(face, status=status)
