"""An MP4 track's edit list: which stretches of the track play, and when."""

import math
import struct
from dataclasses import dataclass
from typing import TypeVar

from verifier_core._base.errors import LimitError, VideoError
from verifier_core._base.phrase import Phrase

T = TypeVar("T")

# Each edit restarts the decoder. Editors write a few dozen at most.
MAX_EDITS = 1000
_SHORT_ENTRY, _LONG_ENTRY = struct.Struct(">Iii"), struct.Struct(">Qqi")
_FIRST_ENTRY = 8
LONGEST_LIST = _FIRST_ENTRY + MAX_EDITS * _LONG_ENTRY.size
_PAUSE = -1
_NORMAL_SPEED = 1 << 16


class TooManyEditsError(LimitError):
    count: int


@dataclass(frozen=True)
class Edit:
    """Play the timestamps `start` to `end`, beginning at the time `at`. All are in seconds.

    Timestamps are moved, as demuxers move them, so that the first edit starts on time.
    """

    start: float
    end: float
    """Infinite if the edit runs to the track's end."""
    at: float
    speed: float
    stored_start: float
    """`start` before that move."""


@dataclass(frozen=True)
class StoredEdits:
    """Each different value that the headers give for one track. Players disagree on which of two counts."""

    lists: set[bytes]
    movie_scales: set[int]
    track_scales: set[int]

    def parse(self) -> tuple[Edit, ...]:
        entries = _entries(_only(self.lists))
        if not entries:
            return ()
        movie_scale, track_scale = _only(self.movie_scales), _only(self.track_scales)
        edits: list[Edit] = []
        at, shift = 0.0, 0
        for ticks, stamp, speed in entries:
            length = ticks / movie_scale
            if stamp != _PAUSE:
                if not edits:
                    shift = math.floor(at * track_scale + 0.5) - stamp
                start = (stamp + shift) / track_scale
                end = start + length if length else math.inf
                edits.append(Edit(start, end, at, speed / _NORMAL_SPEED, stamp / track_scale))
            at += length
        return tuple(edits)


def _entries(stored: bytes) -> list[tuple[int, int, int]]:
    entry = _LONG_ENTRY if stored[0] == 1 else _SHORT_ENTRY
    count = int.from_bytes(stored[4:_FIRST_ENTRY])
    if count > MAX_EDITS:
        error = TooManyEditsError(
            Phrase(
                "too-many-edits",
                f"The file has {count} edits; the limit is {MAX_EDITS}.",
                count=count,
                limit=MAX_EDITS,
            ),
            "Export the video again.",
        )
        error.count = count
        raise error
    end = _FIRST_ENTRY + count * entry.size
    if end > len(stored):
        raise _unclear()
    return list(entry.iter_unpack(stored[_FIRST_ENTRY:end]))


def _only(values: set[T]) -> T:
    if len(values) != 1 or not all(values):
        raise _unclear()
    return next(iter(values))


def _unclear() -> VideoError:
    return VideoError(
        Phrase("damaged-file", "The file's edit list is damaged or contradicts itself."),
        "Use an undamaged copy.",
    )
