"""Scale a false sentence, cell by cell and round by round, until the verifier takes it for the signed one.

Each round aims at the nearest point that lies just inside all of the verifier's limits, and the first result
that passes is kept. So the sentence changes no more than it must.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from verifier_core._toolkit import BANDS, MID, Real, lattice, sound, spectrogram

from ..sent import SentSpan
from ..sound.track import Track, passes_for

_ROUNDS = 400
# The share of each limit that is aimed at, in the first round and in the last.
_FIRST_AIM, _LAST_AIM = 0.97, 0.75
_BOLDNESS = 1.6  # cells overlap, so each gets less than is asked
_HOPS_PER_FRAME = 4
_NOISE = 1e-4  # silence cannot be scaled up
_MOST_GAIN = 4.0  # of a cell's power in one round


def allowed_misses(misses: Real, aim: float) -> Real:
    """The nearest (slots, bands) misses, in steps, that use no more than `aim` of each limit."""
    word = np.ones(sound._WORD_SLOTS)
    sizes, overall, by_word = np.abs(misses), 1.0, np.full(len(misses) - len(word) + 1, 0.1)
    kept = sizes
    for _ in range(60):  # finds the limits' Lagrange multipliers
        by_slot = np.convolve(by_word, word)[:, None]
        kept = np.minimum(np.minimum(sizes / overall, (sizes + by_slot / 2) / (overall + by_slot)), aim)
        excess = np.convolve((np.maximum(kept - 0.5, 0) ** 2).sum(axis=1), word, "valid")
        overall = max(1.0, overall * float(np.sqrt((kept**2).mean())) / (aim * sound._MOST_MISS))
        by_word = np.maximum(by_word * (excess / (aim * sound._MOST_EXCESS)) ** 0.4, 1e-3)
    allowed: Real = np.sign(misses) * kept
    return allowed


class _Equaliser:
    """Gives each cell of the fingerprint its own gain."""

    def __init__(self, track: Track, slot_times: Real) -> None:
        self._window, self._size, bands, treble, _ = spectrogram._analysis(track.rate)
        self._hop, self._length = len(self._window) // _HOPS_PER_FRAME, track.samples.shape[1]
        self._starts = np.arange(0, self._length + len(self._window), self._hop)
        times = (self._starts - len(self._window) / 2) / track.rate
        self._in_time = np.stack([np.interp(times, slot_times, one) for one in np.eye(len(slot_times))], 1)
        shares = np.zeros((BANDS + 1, self._size // 2 + 1))
        shares[:BANDS, : len(bands)] = bands[:, :BANDS].T
        shares[BANDS, treble.start :] = 1
        shares[0, : bands[:, 0].argmax()] = 1
        shares[BANDS - 1, bands[:, BANDS - 1].argmax() : treble.start] = 1
        self._in_pitch = shares / shares.sum(axis=0)

    def applied(self, samples: Real, gains: Real) -> Real:
        """`gains` are of power, for (slots, bands and then the treble)."""
        window = self._window
        padded = np.pad(samples, (len(window), 2 * len(window)))
        spectra = np.fft.rfft(sliding_window_view(padded, len(window))[self._starts] * window, self._size)
        spectra *= np.exp(self._in_time @ np.log(gains) @ self._in_pitch / 2)
        frames = np.fft.irfft(spectra, self._size)[:, : len(window)] * window
        added = np.bincount((self._starts[:, None] + np.arange(len(window))).ravel(), frames.ravel())
        scaled: Real = added[len(window) :][: self._length]
        return scaled


def shaped(false: Track, true: Track, span: SentSpan) -> Track:
    """Both are mono and in time with each other, and the video has this one span."""
    claim, word = span.statement.sound, span.sound_word
    assert claim
    assert word is not None
    reach = sound._reach(claim, span.start, span.statement.seconds)
    slots = sound._slot_count(claim, span.statement.milliseconds)

    def powers_of(track: Track) -> Real:
        powers: Real = sound._powers(track.spectrogram(), *reach, slots, np.zeros(1))[0]
        return powers

    signed_powers = powers_of(true)
    multiples = lattice.nearest(sound._features(signed_powers, claim), word[: slots * BANDS])
    signed_treble = sound._outside(signed_powers, claim)[1]
    ceilings = sound._CEILINGS[np.searchsorted(sound._CEILINGS, signed_treble)]
    treble_limits = ceilings * sound._CEILING_GAIN + sound._CEILING_ROOM[1]
    part_sizes = [len(part) for part in np.array_split(range(slots), len(ceilings))]

    def misses_of(powers: Real, lift: float) -> Real:
        misses: Real = (sound._features(powers, claim, lift) - multiples).reshape(slots, BANDS)
        return misses

    track = false.with_samples(
        false.samples + np.random.default_rng(0).normal(0, _NOISE, false.samples.shape)
    )
    lift = min(sound.LIFTS, key=lambda lift: float((misses_of(powers_of(track), lift) ** 2).sum()))
    equaliser = _Equaliser(track, np.linspace(*reach, slots + 2)[1:-1])
    for aim in np.linspace(_FIRST_AIM, _LAST_AIM, _ROUNDS).tolist():
        powers = powers_of(track)
        misses = misses_of(powers, lift)
        if sound._is_close(misses.ravel()) and passes_for([span], track):
            break
        mid, floor = powers[:, MID] + 1e-20, sound._floor(powers, sound._signed_level(claim), lift)
        change = 10 ** ((allowed_misses(misses, aim) - misses) * sound._STEP_DB / 10)
        in_bands = 1 + (change - 1) * (mid + floor) / mid
        treble = np.minimum(1, aim * treble_limits / (sound._outside(powers, claim, lift)[1] + 1e-9))
        gains = np.column_stack([in_bands, np.repeat(treble, part_sizes)])
        samples = equaliser.applied(track.samples[0], np.clip(gains, 1 / _MOST_GAIN, _MOST_GAIN) ** _BOLDNESS)
        track = track.with_samples(
            samples[None] * min(true.rms / samples.std(), 0.98 / np.abs(samples).max())
        )
    return track
