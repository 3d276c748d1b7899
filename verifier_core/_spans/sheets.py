"""How a span's code bits are laid out in space and time.

A span has four sheets, shown one after another on the Cb plane. Each is added for one run and subtracted
for the next. The difference between the two runs doubles the mark and cancels whatever stood still in the
picture, and the step between them is large enough that an encoder codes it instead of skipping the block.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from verifier_core._base.arrays import Bits, Complex, Integers, Real
from verifier_core._signal import draws
from verifier_core._signal.carrier import Carrier, ring

from . import ldpc

GRID = (90, 160)
SHEETS = 4
RUNS = 2 * SHEETS
RING = (9, 16, 138, 518)
"""The band, as `ring` takes it: 0.012 to 0.045 cycles per pixel at 1280x720."""
BINS = 576
PILOT_BINS = 48
"""The first bins of every sheet always carry 1 + i. They give timing, position and signal strength."""

NOMINAL_SPAN_SECONDS = 4.0
SHORTEST_SPAN_SECONDS = 0.9
LONGEST_SPAN_SECONDS = 6.0
MIN_PICTURE = (256, 144)
"""Long and short side: the highest bin needs two chroma samples per cycle."""

# Mutual information per code bit at which the code begins to fail.
DECODING_THRESHOLD = 0.39
# A sheet's signal, as a share of its root mean square.
_THRESHOLD_SIGNAL, _CLEAREST_SIGNAL = 0.64, 0.95
_SUREST = 9.0  # the noise has long tails, so no single slot is believed beyond this
_CONTEXT = b"phasesign bound 1 "


@cache
def carrier() -> Carrier:
    """The same bins on every sheet, with different phases."""
    kx, ky = ring(*RING)
    chosen = np.tile(draws.order(_CONTEXT + b"bins", len(kx))[:BINS], (SHEETS, 1))
    phase = draws.phases(_CONTEXT + b"phases", SHEETS * BINS).reshape(SHEETS, BINS)
    return Carrier(kx[chosen], ky[chosen], phase)


@cache
def pilots() -> Carrier:
    whole = carrier()
    return Carrier(whole.kx[:, :PILOT_BINS], whole.ky[:, :PILOT_BINS], whole.phase[:, :PILOT_BINS])


@cache
def _interleaver() -> Integers:
    return draws.order(_CONTEXT + b"slots", ldpc.CODE_BITS)


def is_portrait(aspect: float) -> bool:
    return aspect < 1


def span_count(duration: float) -> int:
    return max(1, int(duration / NOMINAL_SPAN_SECONDS + 0.5))


def to_slots(symbols: Complex) -> Real:
    """Each bin holds two slots, its real and then its imaginary part."""
    return np.stack([symbols.real, symbols.imag], axis=-1).reshape(*symbols.shape[:-1], -1)


def to_symbols(slots: Real) -> Complex:
    symbols: Complex = slots[..., 0::2] + 1j * slots[..., 1::2]
    return symbols


def slot_signs(payload: Bits) -> Real:
    """(sheets, slots): +1 for a pilot or a 0 bit, -1 for a 1 bit."""
    data = 1.0 - 2.0 * ldpc.encode(payload)[_interleaver()]
    return np.hstack([np.ones((SHEETS, 2 * PILOT_BINS)), data.reshape(SHEETS, -1)])


def pilot_signs() -> Real:
    """Like `slot_signs`, with 0 for the slots that are not known in advance."""
    return np.tile(np.arange(2 * BINS) < 2 * PILOT_BINS, (SHEETS, 1)).astype(float)


def _standardised(slots: Real) -> Real:
    scaled: Real = slots / np.sqrt((slots**2).mean(axis=1, keepdims=True) + 1e-20)
    return scaled


def _log_likelihoods(standardised: Real, signal: Real) -> Real:
    """Each sheet is weighed by its own signal and noise: a cut or a burst of motion may spoil just one."""
    signal = np.clip(signal, 0, _CLEAREST_SIGNAL)
    ratios: Real = 2 * signal * standardised / (1 - signal**2)
    return ratios


def code_evidence(slots: Real) -> Real:
    """Log-likelihood ratios of the code bits, in code order."""
    slots = _standardised(slots)
    measured = slots[:, : 2 * PILOT_BINS].mean(axis=1, keepdims=True)
    # So few pilots measure a sheet roughly, and overconfidence stalls the decoder. Their figure matters only
    # near the threshold, so it is drawn towards the signal level there.
    signal = np.minimum(1.2 * measured, _THRESHOLD_SIGNAL + 0.35 * (measured - _THRESHOLD_SIGNAL))
    ratios = _SUREST * np.tanh(_log_likelihoods(slots, signal) / _SUREST)
    evidence = np.empty(ldpc.CODE_BITS)
    evidence[_interleaver()] = ratios[:, 2 * PILOT_BINS :].ravel()
    return evidence


def pilot_scores(slots: Real) -> Real:
    """Per sheet, how many standard deviations the pilots stand above chance. At most sqrt(96)."""
    pilot_slots = slots[..., : 2 * PILOT_BINS]
    scores: Real = pilot_slots.sum(axis=-1) / np.sqrt((pilot_slots**2).sum(axis=-1) + 1e-20)
    return scores


@dataclass(frozen=True)
class Quality:
    bit_accuracy: float
    information: float
    """Mutual information per code bit, from 0 to 1."""

    @property
    def margin_db(self) -> float:
        """How far the signal-to-noise ratio could fall before decoding fails."""
        return _snr_db(self.information) - _snr_db(DECODING_THRESHOLD)


def _snr_db(information: float) -> float:
    """The signal-to-noise ratio at which a binary Gaussian channel carries this much (Brannstrom's fit)."""
    information = min(max(information, 1e-3), 0.999)
    spread = (-np.log2(1 - information ** (1 / 1.1064)) / 0.3073) ** (1 / (2 * 0.8935))
    return float(20 * np.log10(spread / 2))


def quality(slots: Real, signs: Real) -> Quality:
    """How well what was read agrees with what was sent."""
    aligned = _standardised(slots * signs)
    ratios = _log_likelihoods(aligned, aligned.mean(axis=1, keepdims=True))
    return Quality(
        bit_accuracy=float((aligned[:, 2 * PILOT_BINS :] > 0).mean()),
        information=float(1 - np.logaddexp(0, -ratios).mean() / np.log(2)),
    )
