"""Blind synchronisation: find scale, rotation and translation from the carrier, without knowing the payload.

The carrier fills only some bins of its band, so it shows in the whitened power spectrum wherever the
picture has moved to. That gives scale and rotation. Translation then turns each bin's phase in proportion
to its frequency, and one inverse FFT tries every shift at once.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from verifier_core._base.arrays import Complex, Integers, Real, Shape

from .carrier import Carrier
from .detector import emphasise
from .geometry import Geometry, to_frame_matrix
from .resample import local_mean, sample

MAX_ANGLE = np.radians(2.4)
SMALLEST_SCALE = 0.45
SMALLEST_SCALE_ONE_AXIS = 0.28  # a 9:16 picture between bars on a 16:9 screen fills 0.32 of the width
LARGEST_SCALE = 1.3  # a crop to 80% is 1.25
# Standard deviations above an unmarked spectrum. Some thousands of candidates reach about 4 by chance.
MIN_SCORE = 5.0
_OVERSAMPLING = 2
_STEP_IN_BINS = 0.6  # how far the highest bin moves between neighbouring candidates
_MOST_BINS = 1024
_BATCH = 256
_BAR_LEVELS = 6
_POLISH_ROUNDS = 6
_LEAST_MOVE, _LEAST_GAIN = 0.05, 0.02


def _whitened_power(planes: Sequence[Real]) -> Real:
    """Zero-mean, unit-variance excess power. Row 0 is the most negative vertical frequency."""
    shape = (planes[0].shape[0] * _OVERSAMPLING, planes[0].shape[1] * _OVERSAMPLING)
    power = np.zeros((shape[0], shape[1] // 2 + 1), np.float32)
    for plane in planes:
        spectrum = np.fft.rfft2(emphasise(plane), shape)
        power += spectrum.real**2 + spectrum.imag**2
    magnitude = np.sqrt(np.fft.fftshift(power, axes=0))
    excess: Real = np.minimum(magnitude / (local_mean(magnitude, cell=8) + 1e-6), 3) - 1
    excess /= excess.std() + 1e-6
    return excess


def _scores(power: Real, aspect: float, kx: Integers, ky: Integers, candidates: Real) -> Real:
    """Carrier energy for each row (scale_x, scale_y, angle) of `candidates`."""
    scores = []
    for start in range(0, len(candidates), _BATCH):
        (xu, xv), (yu, yv) = to_frame_matrix(aspect, *candidates[start : start + _BATCH].T)[..., None]
        stretch = _OVERSAMPLING / (xu * yv - xv * yu)
        across, down = (yv * kx - yu * ky) * stretch, (xu * ky - xv * kx) * stretch
        rows, columns = np.where(across < 0, -down, down) + len(power) // 2, np.abs(across)
        inside = (rows >= 0) & (rows <= len(power) - 1) & (columns <= power.shape[1] - 1)
        scores.append((sample(power, rows, columns) * inside).sum(axis=1) / np.sqrt(len(kx)))
    return np.concatenate(scores)


def _grid(*axes: Real | float) -> Real:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _candidates(step: float, box: tuple[float, float]) -> Real:
    def scales(low: float, high: float) -> Real:
        return np.exp(step * np.arange(np.floor(np.log(low) / step), np.log(high) / step + 1))

    angles = step * np.arange(-np.ceil(MAX_ANGLE / step), np.ceil(MAX_ANGLE / step) + 1)
    one_axis, near = scales(SMALLEST_SCALE_ONE_AXIS, LARGEST_SCALE), scales(0.96, 1.04)
    return np.concatenate(
        [
            _grid(scales(SMALLEST_SCALE, LARGEST_SCALE), 0.0)[:, [0, 0, 1]],
            _grid(scales(0.92, 1.1), angles)[:, [0, 0, 1]],
            _grid(one_axis, 1.0, 0.0),
            _grid(1.0, one_axis, 0.0),
            _grid(box[0] * near, box[1] * near, 0.0),
        ]
    )


def picture_box(luma: Real) -> tuple[float, float]:
    """Width and height, as shares of the plane, of what is left when flat bars are taken away."""
    corners = np.sort(luma[[0, 0, -1, -1], [0, -1, 0, -1]])
    differs = np.abs(luma - corners[1]) > _BAR_LEVELS
    if not differs.any():
        return 1.0, 1.0
    width, height = (np.ptp(np.flatnonzero(used)) + 1 for used in (differs.any(axis=0), differs.any(axis=1)))
    return float(width / luma.shape[1]), float(height / luma.shape[0])


def find_scale_and_rotation(
    planes: Sequence[Real], carriers: Sequence[Carrier], starts: Sequence[Geometry], box: tuple[float, float]
) -> tuple[Geometry, int] | None:
    """The best fit among the orientations in `starts`, still centred, and the place of the carrier that fits.

    None if nothing stands out.
    """
    power = _whitened_power(planes)
    fits = [
        (*_best_fit(power, carrier, start, box), place)
        for place, carrier in enumerate(carriers)
        for start in starts
    ]
    score, geometry, place = max(fits, key=lambda fit: fit[0])
    return (geometry, place) if score > MIN_SCORE else None


def _best_fit(
    power: Real, carrier: Carrier, start: Geometry, box: tuple[float, float]
) -> tuple[float, Geometry]:
    bins = np.unique(np.stack([carrier.kx.ravel(), carrier.ky.ravel()]), axis=1)
    bins = bins[:, :: -(-bins.shape[1] // _MOST_BINS)]
    step = _STEP_IN_BINS / np.abs(bins).max()
    candidates = _candidates(step, box)
    kx, ky = bins[::-1] if start.transposed else bins
    fit = candidates[_scores(power, start.aspect, kx, ky, candidates).argmax()]
    for spacing in (step / 2, step / 4, step / 8, step / 16):
        near = fit + spacing * _grid(*[np.arange(-1, 2)] * 3) * [*fit[:2], 1]
        scores = _scores(power, start.aspect, kx, ky, near)
        fit = near[scores.argmax()]
    # A turn too small to measure is taken as none, which resamples faster and better.
    angle = float(fit[2]) if abs(fit[2]) > step / 4 else 0.0
    return float(scores.max()), replace(start, scale_x=float(fit[0]), scale_y=float(fit[1]), angle=angle)


def shift_surface(kx: Integers, ky: Integers, agreement: Complex, grid: Shape) -> Real:
    """How well bins whose phase should be zero line up under each cyclic shift, in half cells."""
    shape = (grid[0] * _OVERSAMPLING, grid[1] * _OVERSAMPLING)
    spectrum = np.zeros((shape[0], shape[1] // 2 + 1), np.complex64)
    spectrum[ky, kx] = agreement
    return np.fft.irfft2(spectrum, shape, norm="forward")


def shifted_to_peak(geometry: Geometry, surface: Real, harmonic: int = 1) -> Geometry:
    """Move to the surface's peak. `harmonic` is 2 if the symbols were squared to remove the payload."""
    peak = np.array(np.unravel_index(surface.argmax(), surface.shape)) / surface.shape
    v, u = ((peak + 0.5) % 1 - 0.5) / harmonic
    x, y = (geometry.matrix() * ((v, u) if geometry.transposed else (u, v))).sum(axis=1)
    return replace(geometry, shift_x=geometry.shift_x + float(x), shift_y=geometry.shift_y + float(y))


def _nudged(geometry: Geometry, name: str, by: float) -> Geometry:
    return replace(geometry, **{name: getattr(geometry, name) + by})


def polish(geometry: Geometry, score: Callable[[Geometry], float], carrier: Carrier) -> Geometry:
    """Climb to the top of a coherent score, one parameter at a time. At the top, nothing moves."""
    step = 0.25 / float(carrier.kx.max())
    steps = {
        "angle": step * 1.5,
        "shift_x": step * geometry.scale_x / 2,
        "shift_y": step * geometry.scale_y / 2,
        "scale_x": step * geometry.scale_x * 1.5,
        "scale_y": step * geometry.scale_y * 1.5,
    }
    best = score(geometry)
    for _ in range(_POLISH_ROUNDS):
        before = best
        for name, size in steps.items():
            below, above = (score(_nudged(geometry, name, size * side)) for side in (-1, 1))
            curvature = 2 * best - below - above
            move = (above - below) / (2 * curvature) if curvature > 0 else np.sign(above - below)
            if abs(move) > _LEAST_MOVE:
                moved = _nudged(geometry, name, size * float(np.clip(move, -1.5, 1.5)))
                if (gained := score(moved)) > best:
                    geometry, best = moved, gained
        if best < before + abs(before) * _LEAST_GAIN:
            break
    return geometry


class Backoff:
    """Spaces out searches that keep failing, so that a long unsigned video stays cheap."""

    def __init__(self, first_wait: float, longest_wait: float) -> None:
        self._first_wait = self._wait = first_wait
        self._longest_wait = longest_wait
        self._next = 0.0

    def due(self, now: float) -> bool:
        """Whether to search now. Saying yes puts the next search off for longer."""
        if now < self._next:
            return False
        self._next = now + self._wait
        self._wait = min(self._wait * 1.5, self._longest_wait)
        return True

    def reset(self) -> None:
        self._next, self._wait = 0.0, self._first_wait
