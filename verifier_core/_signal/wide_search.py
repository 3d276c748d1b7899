"""Find a carrier under any two scales, and in a mirror image, with one correlation.

On logarithmic axes, scaling a picture only shifts its spectrum. The carrier uses some bins of its band and
leaves the others out, and that pattern is looked for at every shift at once.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from verifier_core._base.arrays import Complex, Integers, Real

from .resample import sample

_STEP = 0.0125  # in the logarithm; the highest bin moves by about half a bin
_SIZE = 512
_LOWEST = 0.25  # cycles per picture


@dataclass(frozen=True, eq=False)
class Pattern:
    """Bins of a band. The weights are positive where the carrier is, add up to 0, and have a norm of 1."""

    kx: Integers
    ky: Integers
    weights: Real


@lru_cache(maxsize=8)
def _template(pattern: Pattern, transposed: bool) -> Complex:
    """The transforms of its two halves, where kx and ky have the same sign and where they have not."""
    across, down = (pattern.ky, pattern.kx) if transposed else (pattern.kx, pattern.ky)
    halves = np.zeros((2, _SIZE, _SIZE), np.float32)
    rows, columns = (np.rint(np.log(np.abs(k) / _LOWEST) / _STEP).astype(int) for k in (down, across))
    np.add.at(halves, ((across * down < 0).astype(int), rows, columns), pattern.weights)
    return np.fft.rfft2(halves, norm="ortho").conj()


def on_log_axes(power: Real, oversampling: int) -> Complex:
    """`power` has zero mean, and its row 0 is the most negative vertical frequency."""
    frequencies = _LOWEST * np.exp(_STEP * np.arange(_SIZE)) * oversampling
    down, across = (
        frequencies[frequencies < len(power) // 2, None],
        frequencies[frequencies < power.shape[1] - 1],
    )
    halves = np.stack([sample(power, len(power) // 2 + side * down, across) for side in (1, -1)])
    return np.fft.rfft2(halves, (_SIZE, _SIZE), norm="ortho")


def best_scales(
    spectrum: Complex, pattern: Pattern, transposed: bool, smallest: float, largest: float
) -> list[tuple[float, float]]:
    """The best `scale_x` and `scale_y`, as it is and mirrored. A mirror makes the first negative."""
    shifts = np.arange(-int(np.log(largest) / _STEP), -int(np.log(smallest) / _STEP) + 1)
    found = []
    for side in (1, -1):
        product = (spectrum[::side] * _template(pattern, transposed)).sum(axis=0)
        scores = np.fft.irfft(np.fft.ifft(product, axis=0)[shifts], _SIZE)[:, shifts]
        down, across = np.exp(-_STEP * shifts[list(np.unravel_index(scores.argmax(), scores.shape))])
        found.append((side * float(across), float(down)))
    return found
