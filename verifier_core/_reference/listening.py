"""Compare the sound of each stretch with its reference."""

from collections.abc import Iterator

import numpy as np

from verifier_core._base.arrays import Real
from verifier_core._input.spectrogram import Spectrogram
from verifier_core._spans.profile import AUDIBLE_DB, Heard, Listening

from . import sound
from .signed_video import SignedVideo
from .stretch import Stretch

_LOOSE_END = 0.11  # seconds that a copy's sound may lose at either end
_NO_SOUND_DB = -95.0


def _timings(stretch: Stretch, signed: Real) -> Iterator[tuple[Real, float, float]]:
    """When the copy may play these signed times, and at what speed and pitch."""
    speed = stretch.mapping.speed
    yield stretch.mapping.in_copy(signed), speed, 1.0
    if speed != 1:
        yield stretch.mapping.in_copy(signed), speed, speed
        # Some editors change the speed of the pictures alone.
        yield signed - stretch.mapping.offset, 1.0, 1.0


def listen(
    video: SignedVideo, stretch: Stretch, spectrogram: Spectrogram, origin: float, _delay: float
) -> Listening:
    prints, mapping = video.prints(stretch.index), stretch.mapping
    if prints.sound is None:
        return Listening(Heard.NOTHING_SIGNED)
    signed = video.starts[stretch.index] + prints.sound.times(prints.milliseconds)
    since, until = mapping.signed(stretch.start), mapping.signed(stretch.end)
    # A stretch that reaches an end of its span takes all of that end, with any sound beyond the pictures.
    since = -np.inf if since < video.starts[stretch.index] + 0.05 else since
    until = np.inf if until > video.starts[stretch.index + 1] - 0.05 else until
    is_silent = True
    for times, speed, pitch in _timings(stretch, signed):
        times = times + origin
        own = (signed > since) & (signed < until)
        if spectrogram.loudest(times[0] - 0.2, times[-1] + 0.2) < min(prints.sound.loudness - 50, AUDIBLE_DB):
            continue
        # Only where the copy has pictures can its sound be missed.
        pictures = origin + mapping.in_copy(
            np.clip([since, until], *video.starts[stretch.index : stretch.index + 2])
        )
        first, last = spectrogram.louder_than(_NO_SOUND_DB, times[0] - 1, times[-1] + 1) or pictures
        if speed == mapping.speed:
            first, last = min(first, pictures[0]), max(last, pictures[1])
        own &= (times > first + _LOOSE_END) | (spectrogram.loudest(first - 1, first) > _NO_SOUND_DB)
        own &= (times < last - _LOOSE_END) | (spectrogram.loudest(last, last + 1) > _NO_SOUND_DB)
        places = np.flatnonzero(own)
        if not len(places):
            return Listening(Heard.NOTHING_SIGNED, (origin + stretch.start, origin + stretch.end))
        slots = slice(places[0], places[-1] + 1)
        if match := sound.compare(prints.sound, slots, times[slots], spectrogram, speed, pitch):
            reach = (0.5 if speed == 1 else 2.5) / sound.SLOTS_PER_SECOND
            covers = (
                times[slots][0] + match.delays.min() - reach,
                times[slots][-1] + match.delays.max() + reach,
            )
            return Listening(Heard.MATCH, covers, float(match.delays[0]), match.gain)
        is_silent &= spectrogram.loudest(times[slots][0], times[slots][-1]) < AUDIBLE_DB
    if not is_silent:
        return Listening(Heard.DIFFERENCE)
    return Listening(Heard.SILENCE if prints.sound.loudness > AUDIBLE_DB else Heard.NOTHING_SIGNED)
