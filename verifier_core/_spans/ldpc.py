"""The channel code: an irregular repeat-accumulate LDPC code of rate 1/3, decoded by belief propagation.

Check j says: parity[j] = parity[j-1] XOR three payload bits. Some payload bits take part in many checks,
which lets decoding start at a lower signal-to-noise ratio; the rest take part in three.
"""

from functools import cache

import numpy as np

from verifier_core._base.arrays import Bits, Integers, Real
from verifier_core._signal import draws

PAYLOAD_BITS = 1416
CODE_BITS = 4224
_CHECKS = CODE_BITS - PAYLOAD_BITS
_BITS_PER_CHECK = 3
_LIGHT_DEGREE = 3
_HEAVY_DEGREE = 11
_MAX_ITERATIONS = 120
_PATIENCE = 20  # iterations without progress before giving up
_NEARLY_THERE = 100  # failed checks
_SURE = np.float32(0.999999)  # keeps arctanh finite


@cache
def _checks() -> Integers:
    """(5, checks): the code bits in each check. Index CODE_BITS is a zero before the first parity."""
    heavy = (_CHECKS * _BITS_PER_CHECK - PAYLOAD_BITS * _LIGHT_DEGREE) // (_HEAVY_DEGREE - _LIGHT_DEGREE)
    degrees = np.full(PAYLOAD_BITS, _LIGHT_DEGREE)
    degrees[PAYLOAD_BITS - heavy :] = _HEAVY_DEGREE
    sockets = np.repeat(np.arange(PAYLOAD_BITS), degrees)
    bits = sockets[draws.order(b"phasesign bound 1 code", len(sockets))].reshape(_BITS_PER_CHECK, _CHECKS)
    # A bit twice in one check would cancel itself, so it changes places with the next check's.
    for row in range(1, _BITS_PER_CHECK):
        for check in np.flatnonzero((bits[row] == bits[:row]).any(axis=0)):
            pair = [check, (check + 1) % _CHECKS]
            bits[row, pair] = bits[row, pair[::-1]]
    parity = np.arange(PAYLOAD_BITS, CODE_BITS)
    return np.vstack([bits, parity, np.append(CODE_BITS, parity[:-1])])


def encode(payload: Bits) -> Bits:
    increments = np.bitwise_xor.reduce(payload[_checks()[:_BITS_PER_CHECK]], axis=0)
    return np.concatenate([payload, np.bitwise_xor.accumulate(increments)])


def decode(evidence: Real) -> Bits | None:
    """The payload from log-likelihood ratios (positive for 0), or None if no codeword is reached."""
    checks = _checks()
    prior = np.append(evidence / 2, 30).astype(np.float32)  # halved, as tanh and arctanh want them
    belief, replies = prior, np.zeros(checks.shape, np.float32)
    fewest_failed, last_progress = _CHECKS, 0
    for iteration in range(_MAX_ITERATIONS):
        gathered = belief[checks]
        failed = np.count_nonzero(np.logical_xor.reduce(gathered < 0, axis=0))
        if not failed:
            return (belief[:PAYLOAD_BITS] < 0).astype(np.uint8) if belief[:CODE_BITS].all() else None
        if failed < fewest_failed:
            fewest_failed, last_progress = int(failed), iteration
        elif iteration - last_progress > _PATIENCE and fewest_failed > _NEARLY_THERE:
            break
        a, b, c, d, e = np.tanh(gathered - replies)
        ab, de = a * b, d * e
        fresh = np.arctanh(np.stack([b * c * de, a * c * de, ab * de, ab * c * e, ab * c * d]) * _SURE)
        # Near the end a few stubborn bits can swing to and fro. Damping settles them.
        replies = (replies + fresh) / 2 if failed < _NEARLY_THERE and iteration > _PATIENCE else fresh
        belief = prior + np.bincount(checks.ravel(), replies.ravel()).astype(np.float32)
    return None
