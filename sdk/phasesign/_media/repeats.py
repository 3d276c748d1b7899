"""Show a picture that stays long on screen again and again, at an even rate."""

import math
from collections.abc import Generator, Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from .picture import Picture

_SLOWEST_FILL, _UNEVEN_FILL, _FASTEST_FILL = 24, 25, 30
_LONGEST_HITCH = 0.4  # seconds


def raised_rate(usual: Fraction, longest: float, *, steady: bool) -> Fraction:
    """The usual rate, or if its frames last too long, one that ordinary videos have.

    A change of rate moves each frame by up to its own length, and the mark's runs with it.
    """
    if 1 / usual <= longest:
        return usual
    least = max(_SLOWEST_FILL, 2.4 / longest)
    return (
        usual * math.ceil(least / usual - 1e-9) if steady else Fraction(max(_UNEVEN_FILL, math.ceil(least)))
    )


def with_repeats(
    pictures: Iterable[Picture], longest: float, rate: Fraction, time_base: Fraction
) -> Generator[Picture, None, None]:
    """Each picture that lasts more than `longest` seconds is cut into frames of about this rate.

    A brief hitch among short frames does no harm, and is left as it is.
    """
    rate /= math.ceil(rate / max(_FASTEST_FILL, 2.4 / longest))
    before, hitch = math.inf, max(longest, min(3 * longest, _LONGEST_HITCH))
    for picture in pictures:
        allowed, before = hitch if before <= longest else longest, picture.frame.duration
        if picture.frame.duration <= allowed:
            yield picture
            continue
        count = max(2, round(picture.ticks * time_base * rate))
        for tick, end in pairwise(picture.tick + picture.ticks * part // count for part in range(count + 1)):
            yield part_of(picture, tick, end, time_base)


def part_of(picture: Picture, tick: int, end: int, time_base: Fraction) -> Picture:
    frame = replace(picture.frame, time=float(tick * time_base), duration=float((end - tick) * time_base))
    return replace(picture, tick=tick, ticks=end - tick, frame=frame, is_repeat=tick > picture.tick)
