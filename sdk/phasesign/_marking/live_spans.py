"""Cut pictures into spans as they arrive, without knowing when they will end."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from phasesign._media.picture import Picture
from phasesign._media.repeats import part_of
from verifier_core import LimitError
from verifier_core._toolkit import USUAL, Statement, sheets

from .bound import check_length
from .survey import Surveyor

_SPAN_MS = round(1000 * sheets.NOMINAL_SPAN_SECONDS)
# A span is cut only once enough follows for a last one that a verifier can find.
_LOOKAHEAD_MS = round(1000 * USUAL.shortest) + 100
_MOST_OVERLAP = 0.1  # seconds of a span for which a picture of the one before may stay
_MOST_HELD_BYTES = 3 << 30


@dataclass(frozen=True)
class LiveSpan:
    blank: Statement
    start: float
    pictures: list[Picture]

    @property
    def end(self) -> float:
        return self.start + self.blank.seconds


def live_spans(
    pictures: Iterable[Picture], time_base: Fraction, blank: Statement, surveyor: Surveyor
) -> Iterator[LiveSpan]:
    """Each span's pictures, and some more, have been shown to the surveyor."""
    held: deque[Picture] = deque()
    index = start = 0

    def cut(end: int, *, last: bool) -> LiveSpan:
        nonlocal index, start
        edge, own = round(Fraction(end, 1000) / time_base), []
        while held and (last or held[0].tick < edge):
            own.append(held.popleft())
        final = own[-1]
        if not last and (final.tick + final.ticks - edge) * time_base > _MOST_OVERLAP:
            own[-1] = part_of(final, final.tick, edge, time_base)
            held.appendleft(part_of(final, edge, final.tick + final.ticks, time_base))
        span = LiveSpan(replace(blank, index=index, milliseconds=end - start, last=last), start / 1000, own)
        index, start = index + 1, end
        return span

    for picture in pictures:
        held.append(picture)
        _check_room(len(held), picture)
        surveyor.add(picture.frame)
        if picture.frame.time * 1000 >= start + _SPAN_MS + _LOOKAHEAD_MS:
            yield cut(start + _SPAN_MS, last=False)
    check_length(surveyor.end)
    first, rest = start, round(surveyor.end * 1000) - start
    count = sheets.span_count(rest / 1000)
    for part in range(1, count + 1):
        yield cut(first + rest * part // count, last=part == count)


def _check_room(count: int, picture: Picture) -> None:
    if count * picture.frame.luma.nbytes * 3 // 2 > _MOST_HELD_BYTES:
        raise LimitError(
            f"Six seconds of the stream's pictures take more than the limit of {_MOST_HELD_BYTES >> 30} GiB.",
            "Lower its size or frame rate, or sign it as a file.",
        )
