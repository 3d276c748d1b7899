"""The paper's carrier: four groups of bits on disjoint bins of the Cr plane, chosen by a per-video nonce."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from verifier_core._base.arrays import Bits, Complex, Real, Shape
from verifier_core._base.errors import LimitError, ManifestError
from verifier_core._base.limits import MAX_SIDE, check_picture_size
from verifier_core._base.phrase import Phrase
from verifier_core._signal import draws
from verifier_core._signal.carrier import Carrier, ring
from verifier_core._trust.manifest import Manifest

from . import payload

GROUPS = 4
NONCE_BYTES = 16
RUN_FRAMES = {"paper": 30, "paper-indexed": 10}
BAND = (0.05, 0.12)
"""Cycles per pixel of the signed picture."""

# Few, strong bins per bit make the carrier stand out in the spectrum, which is what the search looks for.
_MOST_BINS_PER_BIT = 4
_PIXELS_PER_CELL = 3


@dataclass(frozen=True, kw_only=True)
class Layout:
    mode: str
    nonce: bytes
    message_length: int
    bind: bool
    width: int
    height: int
    """In pixels, as displayed."""
    run_frames: int
    run_ms: int
    """About how long a run lasts. It only paces the search."""

    @classmethod
    def of(cls, manifest: Manifest) -> Self:
        layout = cls(
            mode=manifest.mode,
            nonce=manifest.required_hex("nonce", NONCE_BYTES),
            message_length=manifest.integer("message_length", 0, payload.MAX_MESSAGE_BYTES),
            bind=manifest.fields.get("bind") is True,
            width=manifest.integer("width", 16, MAX_SIDE),
            height=manifest.integer("height", 16, MAX_SIDE),
            run_frames=manifest.integer("run_frames", 1, RUN_FRAMES[manifest.mode]),
            run_ms=manifest.integer("run_ms", 1, 3_600_000),
        )
        check_picture_size(layout.width, layout.height)
        if not layout.bins_per_bit:
            raise ManifestError(
                Phrase("manifest-damaged", "The manifest's picture is too small for its message."),
                "Use the original manifest.",
            )
        return layout

    def manifest_fields(self) -> dict[str, object]:
        names = ("message_length", "bind", "width", "height", "run_frames", "run_ms")
        return {"nonce": self.nonce.hex()} | {name: getattr(self, name) for name in names}

    @property
    def indexed(self) -> bool:
        return self.mode == "paper-indexed"

    @property
    def context(self) -> bytes:
        return f"phasesign {self.mode} 1\0".encode() + self.nonce

    @property
    def code_bits(self) -> int:
        return 8 * payload.coded_length(self.message_length, self.bind)

    @property
    def grid(self) -> Shape:
        """Where the detector works: the band then reaches 0.36 cycles per cell."""
        return _smooth_size(self.height / _PIXELS_PER_CELL), _smooth_size(self.width / _PIXELS_PER_CELL)

    @cached_property
    def _band(self) -> tuple[Real, Real]:
        low, high = (round(100 * edge) * self.width * self.height for edge in BAND)
        return ring(100 * self.height, 100 * self.width, low, high)

    @property
    def bins_per_bit(self) -> int:
        return min(_MOST_BINS_PER_BIT, len(self._band[0]) // self.code_bits)

    def check_capacity(self) -> None:
        if not self.bins_per_bit:
            raise LimitError(
                Phrase(
                    "manifest-damaged",
                    f"A {self.width}x{self.height} picture has {len(self._band[0])} carrier bins, "
                    f"and this message needs {self.code_bits}.",
                ),
                "Use a larger picture, a shorter message, or the default mode.",
            )

    def _seed(self, purpose: bytes) -> bytes:
        return hashlib.sha256(self.context + purpose).digest()

    @cached_property
    def carrier(self) -> Carrier:
        kx, ky = self._band
        count = self.code_bits * self.bins_per_bit
        chosen = draws.order(self._seed(b"bins"), len(kx))[:count].reshape(GROUPS, -1)
        return Carrier(kx[chosen], ky[chosen], draws.phases(self._seed(b"phases"), count).reshape(GROUPS, -1))

    def symbols(self, bits: Bits) -> Complex:
        """A 1 bit turns the phase of its bins by half a cycle."""
        return (1.0 - 2.0 * bits).reshape(GROUPS, -1).repeat(self.bins_per_bit, axis=1)

    def per_bit(self, symbols: Complex) -> Complex:
        """(..., groups, bits): positive real parts speak for 0, and the imaginary parts are only noise."""
        sums: Complex = symbols.reshape(*symbols.shape[:-1], -1, self.bins_per_bit).sum(axis=-1)
        return sums

    def run_of(self, frame_index: int) -> tuple[int, int]:
        """The group that a frame carries, and its sign.

        The indexed layout keys the sign to the frame index. Cycles come in opposite pairs, so a still
        picture cancels out of the sum.
        """
        cycle, group = divmod(frame_index // self.run_frames, GROUPS)
        if not self.indexed:
            return group, 1
        pair, second = divmod(cycle, 2)
        sign = draws.signs(self._seed(b"signs" + pair.to_bytes(4)), GROUPS)[group]
        return group, int(-sign if second else sign)


def _smooth_size(least: float) -> int:
    """The next size with only small prime factors, for a fast FFT."""
    size = int(np.ceil(least))
    while pow(2 * 3 * 5, 16, size):
        size += 1
    return size
