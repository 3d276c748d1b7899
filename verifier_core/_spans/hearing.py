"""Check the sound of each span once it has arrived, and at the end all that was heard between the spans."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from verifier_core._input.sound import SoundBlock
from verifier_core._input.spectrogram import Spectrogram
from verifier_core._outcome.report import SoundStatus

from .profile import AUDIBLE_DB, Heard, Listening

# Seconds.
_KEPT = 8.5  # before a span, for sound that begins before the pictures
_SEAM = 0.04  # sound between two spans that neither vouches for; a syllable needs three times as much
_LOOSE_END = 0.3  # the same at the copy's ends, which cuts and codecs blur
_EXCUSED = 0.2  # the same beside a span that is flagged already
_MOST_GAIN_CHANGE_DB = 20.0


class Audible(Protocol):
    """A span, or part of one, in the copy's time."""

    @property
    def start(self) -> float: ...

    @property
    def end(self) -> float: ...

    @property
    def slack(self) -> float: ...

    @property
    def sound_until(self) -> float:
        """It can be listened to once the sound has come so far."""

    def is_whole(self, duration: float) -> bool: ...


Item = TypeVar("Item", bound=Audible)


@dataclass(frozen=True)
class Hearsay(Generic[Item]):
    status: SoundStatus
    faults: Mapping[Item, Heard]
    """The spans whose sound differs, or could not be compared."""


class Hearing(Generic[Item]):
    def __init__(self) -> None:
        self.spectrogram = Spectrogram()
        self._heard: dict[Item, Listening] = {}
        self._next = 0
        self._delay = 0.0
        self.origin = 0.0
        """The host's time of the first frame."""
        self.is_told = False
        """Whether the host has said anything of the sound."""
        self.has_track = False
        self._undecodable = False

    @property
    def is_incomplete(self) -> bool:
        return self._undecodable or self.spectrogram.overran

    def feed(self, block: SoundBlock) -> None:
        self.spectrogram.add(block)
        self.is_told = self.has_track = True

    def mark_undecodable(self) -> None:
        self.is_told = self.has_track = self._undecodable = True

    def catch_up(
        self,
        items: Sequence[Item],
        listen: Callable[[Item, Spectrogram, float, float], Listening | None],
        earliest: float,
        *,
        finished: bool = False,
    ) -> None:
        """`listen` also gets the origin and the delay so far. No later item begins before `earliest`."""
        if finished:
            self.spectrogram.flush()
        while self._next < len(items):
            item = items[self._next]
            if not finished and self.spectrogram.end < self.origin + item.sound_until:
                earliest = min(earliest, item.start)
                break
            self._next += 1
            if listening := listen(item, self.spectrogram, self.origin, self._delay):
                self._heard[item] = listening
                self._delay = listening.delay if listening.heard is Heard.MATCH else self._delay
        self.spectrogram.forget_before(self.origin + earliest - _KEPT)

    def so_far(self) -> Hearsay[Item]:
        """Before the end, silence may still turn out to be sound that was removed."""
        faults = {item: each.heard for item, each in self._heard.items() if each.heard is Heard.DIFFERENCE}
        return Hearsay(SoundStatus.NOT_CHECKED, {} if self.is_incomplete else faults)

    def conclude(self, duration: float) -> Hearsay[Item]:
        if not (self.is_told and self._heard) or self.is_incomplete:
            return Hearsay(SoundStatus.NOT_CHECKED, {})
        heard = dict(sorted(self._heard.items(), key=lambda pair: pair[0].start))
        kinds = {each.heard for each in heard.values()}
        if self.spectrogram.loudest() < AUDIBLE_DB and kinds != {Heard.MATCH}:
            return Hearsay(SoundStatus.REMOVED if Heard.SILENCE in kinds else SoundStatus.NONE, {})
        faults: dict[Item, Heard] = {}
        for item, each in heard.items():
            # Part of a span cannot be compared with the fingerprint of the whole.
            if each.heard not in (Heard.MATCH, Heard.NOTHING_SIGNED) and item.is_whole(duration):
                faults[item] = Heard.UNREADABLE if each.heard is Heard.UNREADABLE else Heard.DIFFERENCE
        for item in (*self._with_additions(heard, duration), *_with_jumps_in_volume(heard)):
            faults[item] = Heard.DIFFERENCE
        if Heard.DIFFERENCE in faults.values():
            return Hearsay(SoundStatus.DIFFERS, faults)
        return Hearsay(
            SoundStatus.MATCHES if Heard.MATCH in kinds and not faults else SoundStatus.NOT_CHECKED, faults
        )

    def _with_additions(self, heard: Mapping[Item, Listening], duration: float) -> list[Item]:
        """The spans in or beside which something can be heard that no span vouches for."""
        gain = max((each.gain for each in heard.values() if each.heard is Heard.MATCH), default=0.0)

        def is_audible(since: float, until: float) -> bool:
            return self.spectrogram.loudest(since, until) > AUDIBLE_DB + min(
                max(gain, 0), _MOST_GAIN_CHANGE_DB
            )

        def vouched(item: Item) -> tuple[float, float] | None:
            each, start, end = heard[item], self.origin + item.start, self.origin + item.end
            if each.covers:
                return each.covers[0] - _SEAM / 2, each.covers[1] + _SEAM / 2
            return None if each.heard is Heard.NOTHING_SIGNED else (start - _EXCUSED, end + _EXCUSED)

        def limit(item: Item, neighbour: Item | None, side: int) -> float:
            """Where this span's duty ends: before it for side -1, and after it for +1."""
            edge, far = (item.start, 0.0) if side < 0 else (item.end, duration)
            if neighbour and abs((neighbour.end if side < 0 else neighbour.start) - edge) <= item.slack:
                theirs = vouched(neighbour)
                return theirs[side < 0] if theirs else self.origin + edge
            return side * math.inf if abs(edge - far) <= item.slack else self.origin + edge - side * _EXCUSED

        blamed = []
        row = [None, *heard, None]
        for before, item, after in zip(row, row[1:], row[2:], strict=False):
            assert item
            since, until = limit(item, before, -1), limit(item, after, 1)
            stretches = [(since, until)]
            if own := vouched(item):
                loose = [_LOOSE_END * math.isinf(each) for each in (since, until)]
                stretches = [(since, own[0] - loose[0]), (own[1] + loose[1], until)]
            if heard[item].heard in (Heard.MATCH, Heard.NOTHING_SIGNED) and any(
                is_audible(*each) for each in stretches
            ):
                blamed.append(item)
        return blamed


def _with_jumps_in_volume(heard: Mapping[Item, Listening]) -> list[Item]:
    """The features ignore volume, so a span could otherwise be turned down until nobody hears it."""
    gains = {item: each.gain for item, each in heard.items() if each.heard is Heard.MATCH}
    loudest = max(gains.values(), default=0.0)
    return [item for item, gain in gains.items() if gain < loudest - _MOST_GAIN_CHANGE_DB]
