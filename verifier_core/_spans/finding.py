"""Read one span at a guessed time: decode it, check its signature, and compare its pictures."""

from dataclasses import dataclass

import numpy as np

from verifier_core._base.arrays import Bits
from verifier_core._format1 import payload
from verifier_core._format1.fingerprint import Sketch, matching_stretch
from verifier_core._format1.payload import Statement
from verifier_core._signal.geometry import Geometry
from verifier_core._trust.keys import PublicKey
from verifier_core._trust.signature import Keyring

from . import acquisition, ldpc, second_look, sheets
from .acquisition import Guess
from .features import SpanPictures
from .window import Window

_HOPELESS_SCORE = 6.0  # pilots this faint leave the code no chance
_KNOWN = 20.0  # log-likelihood ratio given to a bit that is known
_LEAST_SLACK = 0.12
MOST_SLACK = 0.25


@dataclass(frozen=True)
class Decoded:
    bits: Bits
    statement: Statement
    signature: bytes
    quality: sheets.Quality


@dataclass(frozen=True, kw_only=True)
class Finding:
    start: float
    decoded: Decoded
    geometry: Geometry
    signer: PublicKey | None
    """None if the statement names a key that was not given, so that nothing in it can be believed."""
    fits: tuple[float, float] | None
    """The stretch whose pictures match the fingerprint; None if they differ."""
    slack: float
    """Seconds by which a change of frame rate may have moved this span's ends."""

    @property
    def statement(self) -> Statement:
        return self.decoded.statement

    @property
    def end(self) -> float:
        return self.start + self.statement.seconds

    @property
    def matches(self) -> bool:
        return self.fits is not None and (
            self.fits[0] <= self.start + self.slack and self.fits[1] >= self.end - self.slack
        )


def decode(window: Window, guess: Guess, geometry: Geometry, sibling: Bits | None) -> Decoded | None:
    """`sibling` is another span's payload. If both are of one video, their shared bits need not be read."""
    slots = acquisition.read_slots(window.sheets(guess.start, guess.seconds), geometry)
    if np.sqrt((np.maximum(sheets.pilot_scores(slots), 0) ** 2).sum()) < _HOPELESS_SCORE:
        return None
    bits = ldpc.decode(sheets.code_evidence(slots))
    if bits is None:
        evidence = sheets.code_evidence(second_look.read_slots(window, guess, geometry))
        bits = ldpc.decode(evidence)
        if bits is None and sibling is not None:
            evidence[: payload.SHARED_BITS] = _KNOWN * (1.0 - 2.0 * sibling[: payload.SHARED_BITS])
            bits = ldpc.decode(evidence)
    if bits is None or (parsed := payload.from_bits(bits)) is None:
        return None
    return Decoded(bits, *parsed, sheets.quality(slots, sheets.slot_signs(bits)))


def examine(
    window: Window, start: float, geometry: Geometry, decoded: Decoded, keyring: Keyring
) -> Finding | None:
    """None if the statement names a given key but that key did not sign it."""
    statement, fits = decoded.statement, None
    signer = keyring.signer_of(statement.signed_bytes(), decoded.signature, statement.key_id)
    if signer:
        pictures = SpanPictures(window, geometry, start, statement.seconds)
        fits = matching_stretch(Sketch.from_int(statement.sketch), pictures)
    elif statement.key_id in keyring:
        return None
    frame = window.frame_seconds(start, start + statement.seconds)
    slack = min(max(_LEAST_SLACK, 1.2 * frame), MOST_SLACK)
    return Finding(start=start, decoded=decoded, geometry=geometry, signer=signer, fits=fits, slack=slack)
