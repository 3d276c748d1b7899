"""Stated limits. Input past them is refused before anything is allocated for it."""

import math

from .arrays import Real
from .errors import LimitError, UsageError
from .phrase import Phrase

MAX_SIDE = 8192
MAX_PIXELS = 8192 * 4320
MAX_SECONDS = 12 * 3600
MAX_MANIFEST_BYTES = 1 << 20
MAX_KEY_FILE_BYTES = 1 << 20
MAX_DESCRIPTION_BYTES = 64 << 10
MAX_REFERENCE_BYTES = 256 << 20
MAX_KEYS = 10_000
SOUND_RATES = (1000, 768_000)
MAX_CHANNELS = 64


def check_picture_size(width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise LimitError(
            Phrase(
                "picture-too-large",
                f"The picture is {width}x{height}; the limit is {MAX_SIDE} pixels a side "
                "and 8192x4320 in area.",
                width=width,
                height=height,
                limit=MAX_SIDE,
            ),
            "Scale the video down.",
        )


def check_duration(seconds: float) -> None:
    if seconds > MAX_SECONDS:
        raise LimitError(
            Phrase(
                "too-long",
                f"The video runs for {seconds / 3600:.1f} hours; the limit is {MAX_SECONDS // 3600}.",
                limit=MAX_SECONDS // 3600,
            ),
            "Split it into parts.",
        )


def check_sound(samples: Real, rate: int, time: float) -> None:
    if samples.ndim != 2 or samples.dtype.kind != "f" or not math.isfinite(time):
        raise UsageError("Sound needs a valid time, and floating-point samples as (channels, samples).")
    if not (SOUND_RATES[0] <= rate <= SOUND_RATES[1] and 1 <= len(samples) <= MAX_CHANNELS):
        raise LimitError(
            Phrase(
                "sound-limits",
                f"The sound has {len(samples)} channels at {rate} Hz; the limits are {MAX_CHANNELS} "
                f"channels, and {SOUND_RATES[0]} to {SOUND_RATES[1]} Hz.",
                channels=len(samples),
                rate=rate,
            ),
            "Convert the sound.",
        )


def check_key_count(count: int) -> None:
    if count > MAX_KEYS:
        raise LimitError(
            Phrase(
                "too-many-keys",
                f"There are {count} keys; the limit is {MAX_KEYS}.",
                count=count,
                limit=MAX_KEYS,
            ),
            "Give fewer keys.",
        )
