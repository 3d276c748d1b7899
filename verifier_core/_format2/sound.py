"""The fingerprint of a span's sound.

The features are 16 bands by 16 slots a second, in dB above a floor that follows the sound's own level. So a
change of volume moves none, and what a codec may throw away does not count. Whatever lies outside them, in
the difference between channels or in the treble, may fall but not rise above a signed ceiling.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from verifier_core._base.arrays import Bits, Integers, Real
from verifier_core._base.fields import Fields, pack
from verifier_core._input.spectrogram import (
    BANDS,
    MID,
    REST,
    TOTAL,
    TREBLE,
    Spectrogram,
    decibels,
)
from verifier_core._spans import lattice
from verifier_core._spans.profile import AUDIBLE_DB, Heard, Listening

from .lifts import LIFTS, best_lifts
from .parities import ParityReader
from .statement import SoundClaim, Statement

PART = b"sound"
SILENT_DB = -70.0
"""A span that is never louder than this is signed as silent."""
LONGEST_OVERHANG = 3.5
"""Seconds by which the sound may begin before the pictures, or outlast them."""

_STEP_DB = 6.0
_SLOTS_PER_SECOND, _MOST_SLOTS = 16, 96
_LEVEL_STEP_DB = 1.5
_INSET_SLOTS = 2  # a lead or tail of this many slots ends with the span
# The floor lies this far below: the slot, its surroundings, the span's bands, and all of the span's sound.
_SLOT_FLOOR, _LOCAL_FLOOR, _SPAN_FLOOR, _TOTAL_FLOOR = (10 ** (-depth / 10) for depth in (15, 25, 38, 52))
_ABSOLUTE_FLOOR_DB = -78.0
_LOCAL_SLOTS = 6
_CEILING_PARTS = 8
# In dB, for the rest and for the treble. A voice in wide stereo raises the rest by less than 1.
_CEILINGS = (
    np.append(0.1 * np.arange(1, 64) + 0.005 * np.arange(1, 64) ** 2, np.inf),
    np.append(0.14 * np.arange(1, 16) ** 1.75, np.inf),
)
_CEILING_BITS = [(len(table) - 1).bit_length() for table in _CEILINGS for _ in range(_CEILING_PARTS)]
_PLAIN_BITS = sum(_CEILING_BITS)

_DELAYS = np.arange(-40, 41) / 250
_DELAYS_TRIED = 3
_MOST_MISS = 0.39
"""The root mean square, in steps. Rounding alone gives 0.29."""
_WORD_SLOTS, _MOST_EXCESS = 4, 1.5
"""Over a quarter of a second, the sum of the squares of what the misses have beyond half a step."""
_PHRASE_SLOTS, _MOST_SURPLUS = 16, 1.15
"""The same over a second, for misses upwards alone. Codecs take sound away, and a voice mixed in adds it."""
_CEILING_GAIN, _CEILING_ROOM = (1.08, 1.15), (0.2, 1.0)
_UNRELATED = 3.5  # standard deviations of agreement, at the best of all delays


def _reach(claim: SoundClaim, start: float, seconds: float) -> tuple[float, float]:
    lead, tail = ((each - _INSET_SLOTS) / _SLOTS_PER_SECOND for each in (claim.lead, claim.tail))
    return start - lead, start + seconds + tail


def _slot_count(claim: SoundClaim, milliseconds: int) -> int:
    slots = milliseconds * _SLOTS_PER_SECOND // 1000 + claim.lead + claim.tail - 2 * _INSET_SLOTS
    return min(slots, _MOST_SLOTS)


def _powers(spectrogram: Spectrogram, since: float, until: float, slots: int, delays: Real) -> Real:
    """(delays, slots, columns). Each slot is a tent that reaches to its neighbours' middles."""
    width = (until - since) / (slots + 1)
    return spectrogram.around(
        since + delays[:, None] + width * np.arange(1, slots + 1), width, slice(TOTAL + 1)
    )


def floor(
    bands: Real, total: Real | float, level: float, lift: Real | float, local_slots: int = _LOCAL_SLOTS
) -> Real:
    """(..., slots, 1) from (..., slots, bands), the mean power of all sound, and its signed level in dB."""
    slot = bands.mean(axis=-1)
    places = np.arange(slot.shape[-1])
    nearness = np.maximum(0, 1 - np.abs(places - places[:, None]) / local_slots).astype(np.float32)
    local = np.einsum("...s,ts->...t", slot, nearness / nearness.sum(axis=1, keepdims=True))
    lowest = (
        total * max(_TOTAL_FLOOR, 10 ** ((_ABSOLUTE_FLOOR_DB - level) / 10) / BANDS) * BANDS / bands.shape[-1]
    )
    lifted = _LOCAL_FLOOR * local + _SPAN_FLOOR * slot.mean(axis=-1, keepdims=True) + lowest
    floors: Real = (_SLOT_FLOOR * slot + lift * lifted + 1e-14)[..., None]
    return floors


def _floor(powers: Real, level: float, lift: Real | float, local_slots: int = _LOCAL_SLOTS) -> Real:
    return floor(powers[..., MID], powers[..., TOTAL].mean(axis=-1, keepdims=True), level, lift, local_slots)


def _signed_level(claim: SoundClaim) -> float:
    return -claim.level * _LEVEL_STEP_DB


def _features(powers: Real, claim: SoundClaim, lift: Real | float = 1.0) -> Real:
    """(..., slots * bands), in steps."""
    features = decibels(1 + powers[..., MID] / _floor(powers, _signed_level(claim), lift)) / _STEP_DB
    return features.reshape(*features.shape[:-2], -1)


def outside(powers: Real, level: float, lift: Real | float, local_slots: int = _LOCAL_SLOTS) -> Real:
    """(2, slots): by how many dB the rest, and the treble, raise the sound that the features see."""
    seen = powers[:, MID] + _floor(powers, level, lift, local_slots)
    return np.stack(
        [
            decibels(1 + powers[:, REST] / seen).mean(axis=1),
            decibels(1 + powers[:, TREBLE] / seen.sum(axis=1)),
        ]
    )


def _outside(powers: Real, claim: SoundClaim, lift: Real | float = 1.0) -> Real:
    """(2, parts)."""
    parts = np.array_split(outside(powers, _signed_level(claim), lift), _CEILING_PARTS, axis=1)
    return np.stack([part.mean(axis=1) for part in parts], axis=1)


def is_below(heard: Real, ceilings: Real) -> bool:
    """Both are (2, parts). Codecs add a little of their own."""
    return bool((heard.T <= ceilings.T * _CEILING_GAIN + _CEILING_ROOM).all())


def _level(powers: Real) -> float:
    return float(decibels(powers[..., TOTAL].mean()))


def _overhang(seconds: float | None, slots_left_out: int) -> int:
    if seconds is None:
        return _INSET_SLOTS
    return min(63, int(max(seconds, 0) * _SLOTS_PER_SECOND) + _INSET_SLOTS - slots_left_out)


def fingerprint(
    spectrogram: Spectrogram, statement: Statement, start: float, lead: float | None, tail: float | None
) -> tuple[SoundClaim, Bits] | None:
    """What to sign, and the word to send; None for silence.

    `lead` and `tail` are the seconds of sound before the video's first span and after its last. The very
    ends of those are left out, since a copy may lose them.
    """
    claim = SoundClaim(0, _overhang(lead, 1), _overhang(tail, 2))
    since, until = _reach(claim, start, statement.seconds)
    if spectrogram.loudest(since - 0.2, until + 0.2) < SILENT_DB:
        return None
    powers = _powers(spectrogram, since, until, _slot_count(claim, statement.milliseconds), np.zeros(1))[0]
    claim = replace(claim, level=int(np.clip(round(-_level(powers) / _LEVEL_STEP_DB), 0, 63)))
    multiples = lattice.rounded(_features(powers, claim))
    ceilings = np.concatenate(list(map(np.searchsorted, _CEILINGS, _outside(powers, claim))))
    word = np.concatenate([multiples & 1, pack(zip(ceilings.tolist(), _CEILING_BITS, strict=True))])
    digest = statement.digest_of(PART, np.append(multiples, ceilings))
    return replace(claim, digest=digest), word.astype(np.uint8)


def _worst_excess(misses: Real, slots: int) -> Real:
    excess = (np.maximum(misses - 0.5, 0) ** 2).reshape(*misses.shape[:-1], -1, BANDS).sum(axis=-1)
    windows = np.lib.stride_tricks.sliding_window_view(excess, min(slots, excess.shape[-1]), axis=-1)
    worst: Real = windows.sum(axis=-1).max(axis=-1)
    return worst


def _is_close(misses: Real) -> Real:
    """For (..., features). The digest alone would let every feature be a whole step off."""
    close: Real = (
        (np.sqrt((misses**2).mean(axis=-1)) <= _MOST_MISS)
        & (_worst_excess(np.abs(misses), _WORD_SLOTS) <= _MOST_EXCESS)
        & (_worst_excess(misses, _PHRASE_SLOTS) <= _MOST_SURPLUS)
    )
    return close


class _Trial:
    """One span of a copy's sound against its claim, at every delay."""

    def __init__(
        self, statement: Statement, claim: SoundClaim, evidence: Real, spectrogram: Spectrogram, start: float
    ) -> None:
        self._statement, self._claim = statement, claim
        self.reach = _reach(claim, start, statement.seconds)
        self.powers = _powers(spectrogram, *self.reach, _slot_count(claim, statement.milliseconds), _DELAYS)
        self._features = _features(self.powers, claim)
        self.reader = ParityReader(evidence, self._features.shape[1], _PLAIN_BITS)
        self.agreements = self.reader.agreement(self._features)

    def read_word(self, delay: float) -> Bits | None:
        """`delay` is the one that is expected."""
        expected, best = int(np.abs(_DELAYS - delay).argmin()), int(self.agreements.argmax())
        likely = [expected] * bool(self.agreements[expected] > self.agreements[best] - 1.5)
        places = list(dict.fromkeys([*likely, best, max(best - 2, 0), min(best + 2, len(_DELAYS) - 1)]))
        lifted = _features(self.powers[best], self._claim, LIFTS[:, None])
        tries = [*self._features[places[:_DELAYS_TRIED]], lifted[self.reader.agreement(lifted).argmax()]]
        for number, features in enumerate(tries, 1):
            # Near the floor a feature hardly moves.
            noisiness = 1.05 - 10 ** (-features * _STEP_DB / 10)
            word = self.reader.read(features, noisiness=noisiness, unaided=number == len(tries))
            if word is not None:
                return word
        return None

    def matching_delays(self, word: Bits) -> Real:
        """Steady sound matches at many, and speech at few. The best comes first."""
        parities, fields = word[:-_PLAIN_BITS], Fields(word[-_PLAIN_BITS:])
        ceilings = np.array([fields.take(bits) for bits in _CEILING_BITS])
        limits = np.stack(list(map(np.take, _CEILINGS, ceilings.reshape(2, -1))))

        def is_signed(multiples: Integers) -> bool:
            return self._statement.digest_of(PART, np.append(multiples, ceilings)) == self._claim.digest

        def best_first(features: Real) -> Integers:
            return np.argsort((lattice.misses(features, parities) ** 2).sum(axis=1), kind="stable")

        def lifts() -> Iterator[Real | float]:
            yield 1.0
            powers = self.powers[best_first(self._features)[0]]
            yield best_lifts(
                lambda each: lattice.misses(_features(powers, self._claim, each), parities).reshape(
                    len(each), -1, BANDS
                )
            )

        for lift in lifts():
            features = _features(self.powers, self._claim, lift)
            order = best_first(features)
            multiples = lattice.recover(features[order[0]], parities, is_signed)
            if multiples is None or not is_below(_outside(self.powers[order[0]], self._claim, lift), limits):
                continue
            if (close := _is_close(features - multiples)).any():
                return _DELAYS[order[close[order]]]
        return _DELAYS[:0]


def listen(
    statement: Statement, evidence: Real, spectrogram: Spectrogram, start: float, delay: float
) -> Listening:
    claim = statement.sound
    if claim is None:
        return Listening(Heard.NOTHING_SIGNED)
    signed_level = _signed_level(claim)
    loudest = spectrogram.loudest(*_reach(claim, start, statement.seconds))
    missing = Listening(Heard.SILENCE if signed_level > AUDIBLE_DB else Heard.NOTHING_SIGNED)
    if loudest < min(signed_level - 50, SILENT_DB):
        return missing
    trial = _Trial(statement, claim, evidence, spectrogram, start)
    word = trial.read_word(delay)
    if word is not None and len(delays := trial.matching_delays(word)):
        covers = (trial.reach[0] + float(delays.min()), trial.reach[1] + float(delays.max()))
        return Listening(Heard.MATCH, covers, float(delays[0]), _level(trial.powers) - signed_level)
    if loudest < AUDIBLE_DB:
        return missing
    differs = word is not None or trial.reader.is_ample or trial.agreements.max() < _UNRELATED
    return Listening(Heard.DIFFERENCE if differs else Heard.UNREADABLE)
