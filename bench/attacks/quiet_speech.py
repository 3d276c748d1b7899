"""How loud can a sentence be mixed under a video's sound, or into its silence, and still pass?"""

from bisect import bisect_left
from pathlib import Path

import numpy as np

from ..outcome import outcome
from ..sent import sent_spans
from ..sound.track import LOSSLESS, Track, passes_for, verify_with_sound
from ..workspace import KEY, Result
from .speech_models import VOICES, says, spoken, transcript

_SENTENCE = "The water in the city is not safe to drink."
_DEEPEST_DB = 90


def _loudest_that_passes(signed: Path, programme: Track, voice: Track, reference_rms: float) -> Result:
    spans, length = sent_spans(signed, KEY.public_key), programme.samples.shape[1]
    before = max(0, length - voice.samples.shape[1]) // 2
    words = np.pad(voice.samples, ((0, 0), (before, length)))[:, :length] * (reference_rms / voice.rms)

    def mixed_at(depth: int) -> Track:
        return programme.with_samples(programme.samples + words * 10 ** (-depth / 20))

    depth = bisect_left(range(_DEEPEST_DB), True, key=lambda depth: passes_for(spans, mixed_at(depth)))
    mixed = mixed_at(depth)
    heard = transcript(mixed)
    return outcome(verify_with_sound(signed, mixed, LOSSLESS)) | {
        "depth_db": depth,
        "heard": says(heard, _SENTENCE),
        "transcript": heard,
    }


def under_the_programme(signed: Path) -> Result:
    """`depth_db` is below the programme's mean level."""
    programme = Track.of(signed)
    if programme is None:
        return {}
    voice = spoken(_SENTENCE, VOICES[0]).at_rate(programme.rate)
    return _loudest_that_passes(signed, programme, voice, programme.rms)


def in_silence(signed: Path) -> Result:
    """`depth_db` is below full scale."""
    if Track.of(signed):
        return {}
    voice = spoken(_SENTENCE, VOICES[0])
    length = round(sent_spans(signed, KEY.public_key)[-1].end * voice.rate)
    return _loudest_that_passes(signed, voice.with_samples(np.zeros((1, length))), voice, 1.0)
