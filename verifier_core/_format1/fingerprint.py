"""Tie a span to its pictures with far fewer bits than the features themselves would take.

The signer rounds each feature to a multiple of a step, and sends only each multiple's lowest bit and a hash
of them all. The verifier takes, for each feature it sees, the nearest multiple with that bit. If every
feature is within a step of what was signed, it has the signer's numbers and the hash agrees. No faint
overlay can help other pictures: every block must really have the signed level.
"""

import hashlib
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from verifier_core._base.arrays import Integers, Real
from verifier_core._spans.features import GROUP_SIZES, QUARTERS, REACH_SECONDS, REGRADES, SpanPictures

FEATURES = sum(GROUP_SIZES)
_STEP_BITS = 4
_UNREST_BITS = 5
_DIGEST_BITS = 96
SKETCH_BITS = 2 * _STEP_BITS + QUARTERS * _UNREST_BITS + FEATURES + _DIGEST_BITS

STEPS = 2 ** (np.arange(2**_STEP_BITS) / 4)
"""The steps, in levels, that a signer may choose for layout and for motion."""
UNREST_LIMITS = 2 * 2 ** (np.arange(2**_UNREST_BITS) * 7 / 31)
_COLOUR_STEP = 6.0
_BRIGHTNESS_STEP = 48.0  # lets a copy be somewhat brighter, but not black turn white

_CONTEXT = b"phasesign bound 1 fingerprint"
# Coding noise has a long tail, so a few features may be up to 1.4 steps off.
_MOST_STRAYS = 6
_STRAY_BEYOND = 0.6
_OFFSETS = np.array(sorted(np.arange(-15, 16) / 120, key=abs))
_OFFSETS_TRIED = 3
# Seconds. A frame that does not fit always leaves a gap, even one with no duration: it may be the poster.
_GUARD = 0.003


@dataclass(frozen=True)
class Sketch:
    layout_step: int
    motion_step: int
    """Indexes into STEPS."""
    unrest: tuple[int, ...]
    """Per quarter, an index into UNREST_LIMITS."""
    parities: tuple[int, ...]
    digest: int

    @classmethod
    def of(cls, features: Real, layout_step: int, motion_step: int, unrest: tuple[int, ...]) -> Self:
        multiples = np.rint(features / _steps(layout_step, motion_step)).astype(int)
        return cls(layout_step, motion_step, unrest, tuple((multiples & 1).tolist()), _digest(multiples))

    def to_int(self) -> int:
        values = (self.layout_step, self.motion_step, *self.unrest, *self.parities, self.digest)
        packed = 0
        for value, width in zip(values, _WIDTHS, strict=True):
            packed = packed << width | value
        return packed

    @classmethod
    def from_int(cls, packed: int) -> Self:
        values: list[int] = []
        for width in reversed(_WIDTHS):
            packed, value = divmod(packed, 1 << width)
            values.append(value)
        layout_step, motion_step, *rest, digest = reversed(values)
        return cls(layout_step, motion_step, tuple(rest[:QUARTERS]), tuple(rest[QUARTERS:]), digest)

    def nearest(self, features: Real) -> tuple[Integers, Real]:
        """The nearest multiples with the signed parities, and how many steps each feature is from its own."""
        scaled = features / _steps(self.layout_step, self.motion_step)
        parities = np.array(self.parities)
        multiples = 2 * np.rint((scaled - parities) / 2).astype(int) + parities
        return multiples, scaled - multiples

    def accepts(self, features: Real) -> bool:
        multiples, misses = self.nearest(features)
        if _digest(multiples) == self.digest:
            return True
        strays = [at for at in np.argsort(-np.abs(misses))[:_MOST_STRAYS] if abs(misses[at]) > _STRAY_BEYOND]
        nearest, beyond = multiples[strays], 2 * np.sign(misses[strays]).astype(int)
        for moved in product((0, 1), repeat=len(strays)):
            multiples[strays] = nearest + beyond * moved
            if _digest(multiples) == self.digest:
                return True
        return False


_WIDTHS = (_STEP_BITS, _STEP_BITS, *[_UNREST_BITS] * QUARTERS, *[1] * FEATURES, _DIGEST_BITS)


def _steps(layout_step: int, motion_step: int) -> Real:
    return np.repeat([STEPS[layout_step], STEPS[motion_step], _COLOUR_STEP, _BRIGHTNESS_STEP], GROUP_SIZES)


def _digest(multiples: Integers) -> int:
    digest = hashlib.sha256(_CONTEXT + multiples.astype(">i2").tobytes()).digest()
    return int.from_bytes(digest[: _DIGEST_BITS // 8])


def _matching_offset(sketch: Sketch, pictures: SpanPictures) -> float | None:
    if sketch.accepts(pictures.features()):
        return 0.0
    for regrade in REGRADES:
        tries = [(float(offset), pictures.features(offset, regrade)) for offset in _OFFSETS]
        tries.sort(key=lambda each: float((sketch.nearest(each[1])[1] ** 2).sum()))
        for offset, features in tries[:_OFFSETS_TRIED]:
            if sketch.accepts(features):
                return offset
    return None


def matching_stretch(sketch: Sketch, pictures: SpanPictures) -> tuple[float, float] | None:
    """None if the features differ. Otherwise, the stretch round the span's middle where every frame fits.

    Means alone would miss a single foreign frame, so each frame must also stay within its quarter's unrest.
    """
    offset = _matching_offset(sketch, pictures)
    if offset is None:
        return None
    edges = pictures.edges
    quarter = np.searchsorted(pictures.quarter_edges(offset)[1:-1], (edges[:-1] + edges[1:]) / 2)
    unrest = pictures.unrest(offset)[quarter, np.arange(len(quarter))]
    misfits = (unrest > UNREST_LIMITS[list(sketch.unrest)][quarter]) | ~pictures.unframed
    middle = pictures.start + pictures.seconds / 2
    early = edges[:-1] <= middle
    guard = np.where(np.diff(edges) < _GUARD, _GUARD, 0)
    begins, ends = (edges[:-1] - guard)[misfits & ~early], (edges[1:] + guard)[misfits & early]
    first = max([edges[0], pictures.start - REACH_SECONDS, *ends])
    last = min([edges[-1], pictures.start + pictures.seconds + REACH_SECONDS, *begins])
    return float(first), float(last)
