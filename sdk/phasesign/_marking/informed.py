"""Informed embedding: spend the mark's energy on the bits that the picture itself opposes.

The signer runs the verifier's detector on the picture plus the mark, and over a few rounds lowers the slots
that already read well and raises those that do not.
"""

from dataclasses import dataclass

import numpy as np

from verifier_core._toolkit import (
    SHEETS,
    Real,
    Shape,
    resize,
    sheets,
    trust,
    whiten,
)

from .strength import unit_power

_ROUNDS = 6
_SURVIVING_SHARE = 0.6  # of the mark's amplitude, after two encodes; the picture itself survives whole
# Colour shows most on black, and is clipped away there when a player converts to RGB.
_DARK_LEVELS, _DARK_GAINS = (18, 44), (0.35, 1.0)


@dataclass(frozen=True)
class Host:
    """One span of the source on the carrier's grid: (sheets, rows, columns)."""

    differences: Real
    luma: Real

    @property
    def mask(self) -> Real:
        return np.interp(self.luma, _DARK_LEVELS, _DARK_GAINS).astype(np.float32)


def draw(slots: Real, mask: Real, shape: Shape) -> Real:
    """(sheets, rows, columns), each with a mean square of 1."""
    return unit_power(SHEETS.carrier.draw(sheets.to_symbols(slots), shape) * resize(mask, shape))


def design(host: Host, signs: Real, psnr: float) -> Real:
    """Each slot's signed size."""
    amplitude = np.float32(_SURVIVING_SHARE * 255 / 10 ** (psnr / 20))
    picture, mask, sizes = whiten(host.differences), host.mask, np.ones(signs.shape)
    for _ in range(_ROUNDS):
        mark = whiten(draw(sizes * signs, mask, sheets.GRID)) * amplitude
        both = np.stack([picture + mark, mark])
        readings, from_mark = sheets.to_slots(SHEETS.carrier.read(both * trust(both[0])))
        relative = readings * signs / (from_mark * signs).mean(axis=1, keepdims=True)
        # A slot's chance of being misread falls about exponentially with its reading, and so does its claim.
        wanted = np.exp(-np.clip(relative - 1, -1, 3))
        wanted /= wanted.mean(axis=1, keepdims=True)
        sizes += 0.9 * (wanted - sizes) / (1 + 1.3 * wanted)
        sizes /= sizes.mean(axis=1, keepdims=True)
    slots: Real = sizes * signs
    return slots
