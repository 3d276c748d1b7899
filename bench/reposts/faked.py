"""A fake mouth or voice, alone and under a repost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from verifier_core import Part

from ..fakes.faker import Faker
from ..sound import edits
from ..sound.speech import has_speech, other_speaker
from ..sound.track import Track
from ..workspace import Result
from . import scoring
from .kinds import KINDS, PAIRS, UNTOUCHED
from .published import Published


@dataclass(frozen=True)
class _Fake:
    part: Part
    pictures: Path | None = None
    sound: Path | Track | None = None
    is_brief: bool = False


def _mouth(faker: Faker) -> _Fake | None:
    pictures = faker.with_later_mouth()
    return _Fake(Part.FACE, pictures) if pictures else None


def _deepfake(faker: Faker) -> _Fake | None:
    """A fake face keeps the true sound, which would otherwise give it away."""
    if pictures := faker.with_face_box():
        return _Fake(Part.FACE, pictures)
    return _Fake(Part.SOUND, sound=faker.deepfake) if faker.deepfake else None


def _other_voice(video: Published, videos: Sequence[Path]) -> _Fake | None:
    track, speaker = Track.of(video.signed), other_speaker(video.clip.original, videos)
    if not (track and speaker and (voice := Track.of(speaker, track.rate, 1))):
        return None
    return _Fake(Part.SOUND, sound=edits.dubbed(track, voice, video.draws("voice")).track)


def _swapped_word(video: Published) -> _Fake | None:
    if not (has_speech(video.clip.original) and (track := Track.of(video.signed))):
        return None
    return _Fake(Part.SOUND, sound=edits.swapped(track, video.draws("word")).track, is_brief=True)


def _measure(video: Published, row: str, make: Callable[[], _Fake | None], *, is_reposted: bool) -> Result:
    if (fake := make()) is None:
        return {}
    rng, kinds = video.draws(row), KINDS | PAIRS
    # A trim could cut a brief fake away.
    kind = str(rng.choice([name for name in kinds if not (fake.is_brief and name == "trim")]))
    repost = kinds[kind](video.form, rng) if is_reposted else UNTOUCHED
    report, times = video.checked(video.reposted(row, repost, fake.pictures, fake.sound))
    cell = scoring.of_fake(report, fake.part) | times | {"under": kind if is_reposted else None}
    return cell | {"partly_matching": None} if fake.is_brief else cell


def rows(video: Published, videos: Sequence[Path]) -> dict[str, Callable[[], Result]]:
    """The other voices come from `videos`."""
    faker = Faker(video.clip, video.signed)
    fakes = {
        "fake mouth": partial(_mouth, faker),
        "fake as published": partial(_deepfake, faker),
        "fake voice": partial(_other_voice, video, videos),
        "fake word": partial(_swapped_word, video),
    }
    return {
        name + suffix: partial(_measure, video, name + suffix, make, is_reposted=bool(suffix))
        for name, make in fakes.items()
        for suffix in ("", ", reposted")
    }
