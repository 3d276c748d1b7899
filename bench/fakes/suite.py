"""The rows of the suite `fakes` for one clip: as they are made, and after a platform."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeAlias

from ..footage import load
from ..outcome import outcome
from ..sound.track import verify_with_sound
from ..workspace import Clip, Result, Variant
from .faker import Faker
from .mouths import mouth_psnr

_Measures: TypeAlias = dict[str, Callable[[Faker, str], Result]]

_PLATFORM = "feed540"
_SOUND = "-c:a aac -b:a 128k"


def _checked(clip: Clip, pictures: Path | None, sound: Path | None, channel: str) -> Result:
    if not (pictures and sound):
        return {}
    return outcome(verify_with_sound(clip.copy_of(pictures, channel), sound, _SOUND))


def _deepfake(faker: Faker, channel: str, *, control: bool) -> Result:
    """Where only the voice was cloned, the pictures are the signed ones."""
    if faker.deepfake is None:
        return {}
    pictures = faker.with_face_box(control=control) or faker.signed
    return _checked(faker.clip, pictures, faker.clip.source if control else faker.deepfake, channel)


def _with_true_sound(faker: Faker, channel: str) -> Result:
    return _checked(faker.clip, faker.with_face_box(), faker.signed, channel)


def _later_mouth(faker: Faker, channel: str, *, control: bool) -> Result:
    pictures = faker.with_later_mouth(control=control)
    result = _checked(faker.clip, pictures, faker.signed, channel)
    if pictures and not control and channel == "clean":
        # A mouth that keeps still is no other mouth a second later.
        result["mouth_psnr"] = mouth_psnr(faker.frames, load(pictures), faker.spans)
    return result


def fakes(clip: Clip, variant: Variant, _other: Clip) -> Result:
    signed = clip.signed(variant)
    if signed is None:
        return {}
    faker = Faker(clip, signed)

    def rows(measures: _Measures) -> Result:
        named = {
            name + suffix: partial(measure, faker, channel)
            for suffix, channel in (("", "clean"), (f", after {_PLATFORM}", _PLATFORM))
            for name, measure in measures.items()
        }
        return clip.rows(f"{variant.name}.fakes", named)

    forged: _Measures = {
        "deepfake": partial(_deepfake, control=False),
        "deepfake with the true sound": _with_true_sound,
        "mouth from a second later": partial(_later_mouth, control=False),
    }
    controls: _Measures = {
        "control of the deepfake": partial(_deepfake, control=True),
        "control of the mouth": partial(_later_mouth, control=True),
    }
    return {"signing": clip.signing(variant), "edits": rows(forged), "honest": rows(controls)}
