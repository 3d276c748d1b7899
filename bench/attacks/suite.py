"""The rows of the suite `attacks` for one clip."""

from functools import partial
from pathlib import Path

from ..fakes.faker import Faker
from ..forgeries import Forger
from ..workspace import KEY, Clip, Result, Variant
from . import other_footage, quiet_speech
from .corrected_mouth import corrected_mouth


def attacks(clip: Clip, variant: Variant, other: Clip) -> Result:
    signed = clip.signed(variant)
    if signed is None:
        return {}
    faker, forger = Faker(clip, signed), Forger(signed, clip.source, other.source, KEY.public_key)

    def sheet(name: str) -> Path:
        return clip.folder / f"{variant.name}.{name}.png"

    speech = {
        "quiet speech under the programme": partial(quiet_speech.under_the_programme, signed),
        "quiet speech in silence": partial(quiet_speech.in_silence, signed),
    }
    mouths = {
        "corrected deepfake": lambda: corrected_mouth(faker, faker.with_face_box(), sheet("deepfake")),
        "corrected mouth": lambda: corrected_mouth(faker, faker.with_later_mouth(), sheet("mouth")),
    }
    overlays = {
        "overlay matching the means": partial(other_footage.matching_means, forger, sheet("means")),
        "overlay matching the detail too": partial(other_footage.matching_detail, forger, sheet("detail")),
    }
    prefix = f"{variant.name}.attacks"
    return {
        "speech": clip.rows(prefix, speech),
        "pictures": clip.rows(prefix, mouths) | clip.rows(f"{prefix}-{other.name}", overlays),
    }
