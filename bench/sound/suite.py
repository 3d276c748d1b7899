"""The rows of the suite `sound` for one clip. The pictures are copied, except in one row."""

import zlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from phasesign._media.reading.source import open_source
from verifier_core import Report, Status

from ..outcome import outcome
from ..sent import sent_spans
from ..workspace import KEY, Clip, Result, Variant
from . import edits
from .edits import Edited
from .speech import has_speech, other_speaker
from .track import Track, passes_for, verify_with_sound

_AAC = "-c:a aac -b:a 128k"
_LEANEST = "-ac 1 -c:a aac -b:a 32k"
_HONEST = {
    "AAC 32k mono": _LEANEST,
    "AAC 64k": "-ac 2 -c:a aac -b:a 64k",
    "AAC 128k": _AAC,
    "Opus 48k": "-ac 2 -c:a libopus -b:a 48k",
    "MP3 64k at 22 kHz": "-ar 22050 -c:a libmp3lame -b:a 64k",
    "downmix": f"-ac 1 {_AAC}",
    "loudnorm": f"-af loudnorm -ar 48000 {_AAC}",
    "compressor": f"-af acompressor=threshold=0.05:ratio=4:makeup=3 {_AAC}",
    "a hard compressor": f"-af acompressor=threshold=0.03:ratio=6:attack=5:release=80:makeup=4 {_AAC}",
    "60 ms of delay": f"-af adelay=60:all=1 {_AAC}",
}
_WORD_EDITS = {"0.3 s of speech muted": edits.muted, "0.3 s swapped for the same voice": edits.swapped}
_VOICE_EDITS = {
    "another voice": edits.dubbed,
    "speech mixed in": edits.mixed_in,
    "a voice between two channels": edits.hidden_between_channels,
    "speech after the last picture": edits.appended,
}
_FURTHER_PLACES = 20
_EDGE_SECONDS = 0.15  # a span's sound reaches a little into its neighbours
_RATE = 48_000


def is_in_its_spans(report: Report, where: tuple[float, float]) -> bool:
    """The spans that hold the edit are flagged, and no others. One barely touched may go either way."""
    since, until = (min(time, report.duration) for time in where)
    overlaps = [
        (min(span.end, until) - max(span.start, since), span.status is not Status.VERIFIED)
        for span in report.spans
    ]
    return any(flagged for _, flagged in overlaps) and all(
        overlap >= -_EDGE_SECONDS if flagged else overlap <= 2 * _EDGE_SECONDS
        for overlap, flagged in overlaps
    )


def _seeded(clip: Clip) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(clip.name.encode()))


def _checked(signed: Path, edited: Edited) -> Result:
    report = verify_with_sound(signed, edited.track)
    return outcome(report) | {"located": is_in_its_spans(report, edited.where), "where": edited.where}


def _honest_rows(clip: Clip, signed: Path, track: Track) -> dict[str, Callable[[], Result]]:
    def recoded(options: str, channel: str = "clean") -> Result:
        return outcome(verify_with_sound(clip.copy_of(signed, channel), signed, options))

    return {name: partial(recoded, options) for name, options in _HONEST.items()} | {
        "web360 with AAC 32k mono": partial(recoded, _LEANEST, "web360"),
        "control: written as the edits are": lambda: outcome(verify_with_sound(signed, track)),
    }


def _own_sound_rows(clip: Clip, signed: Path, track: Track) -> dict[str, Callable[[], Result]]:
    def word_edit(edit: Callable[[Track, np.random.Generator], Edited]) -> Result:
        if not has_speech(clip.original):
            return {}
        rng, spans = _seeded(clip), sent_spans(signed, KEY.public_key)
        # Few clips have speech, and whether so short an edit is caught depends on the place.
        return _checked(signed, edit(track, rng)) | {
            "caught_elsewhere": [
                not passes_for(spans, edit(track, rng).track) for _ in range(_FURTHER_PLACES)
            ]
        }

    return {name: partial(word_edit, edit) for name, edit in _WORD_EDITS.items()} | {
        "sound 0.5 s late": lambda: _checked(signed, edits.shifted(track, 0.5)),
        "sound 0.5 s early": lambda: _checked(signed, edits.shifted(track, -0.5)),
    }


def _other_voice_rows(
    clip: Clip, signed: Path, track: Track | None, speaker: Path
) -> dict[str, Callable[[], Result]]:
    def voice_edit(edit: Callable[[Track, Track, np.random.Generator], Edited], own: Track) -> Result:
        voice = Track.of(speaker, own.rate, 1)
        assert voice
        return _checked(signed, edit(own, voice, _seeded(clip)))

    def further_track() -> Result:
        options = "-map 0:a:0 -c:a:0 aac -c:a:1 copy -disposition:a:0 0 -disposition:a:1 default"
        return outcome(verify_with_sound(signed, speaker, options))

    if track is None:
        silence = Track(
            np.zeros((1, round(open_source(signed).measure_duration() * _RATE)), np.float32), _RATE
        )
        return {"sound added to a silent video": partial(voice_edit, edits.added_to_silence, silence)}
    return {name: partial(voice_edit, edit, track) for name, edit in _VOICE_EDITS.items()} | {
        "a further track": further_track
    }


def sound(clip: Clip, variant: Variant, _other: Clip, videos: Sequence[Path]) -> Result:
    """The other voices come from `videos`."""
    signed = clip.signed(variant)
    if signed is None:
        return {}
    track, speaker, prefix = Track.of(signed), other_speaker(clip.original, videos), f"{variant.name}.sound"
    honest, edited = {}, {}
    if track:
        honest = clip.rows(prefix, _honest_rows(clip, signed, track))
        edited = clip.rows(prefix, _own_sound_rows(clip, signed, track))
    if speaker:
        edited |= clip.rows(f"{prefix}-{speaker.stem}", _other_voice_rows(clip, signed, track, speaker))
    return {"signing": clip.signing(variant), "honest": honest, "edits": edited, "has_voice": bool(speaker)}
