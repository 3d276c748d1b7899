"""Matroska's DiscardPadding tells players to drop sound. An encoder needs it only to trim a track's end."""

from collections.abc import Iterable

from .access import Read
from .elements import Element, length_of_number

_BLOCK, _DISCARD_PADDING = 0xA1, 0x75A2
_LACING = 0x06  # of a block's flags: it holds several packets, and players trim each
_BLOCK_HEAD_BYTES = 11  # the longest track number, a timestamp and the flags
_MOST_NANOSECONDS = 200_000_000  # more than the longest Opus packet
_MOST_TRACKS = 1000


class PaddingWatch:
    """Is shown every block, in the file's order."""

    def __init__(self, read: Read) -> None:
        self._read = read
        self._ended_tracks: set[int] = set()
        self.drops_sound = False

    def visit_block(self, block: Element) -> None:
        if self._ended_tracks:
            self._note_block(block)

    def visit_group(self, parts: Iterable[Element]) -> None:
        track, is_laced, padding = 0, False, 0
        for part in parts:
            if part.id == _BLOCK:
                track, is_laced = self._note_block(part)
            elif part.id == _DISCARD_PADDING:
                padding = max(padding, abs(int.from_bytes(part.head(self._read), signed=True)))
        if not padding:
            return
        if is_laced or padding > _MOST_NANOSECONDS or len(self._ended_tracks) >= _MOST_TRACKS:
            self.drops_sound = True
        else:
            self._ended_tracks.add(track)

    def _note_block(self, block: Element) -> tuple[int, bool]:
        """Returns its track's number, and whether it is laced."""
        head = self._read(block.start, _BLOCK_HEAD_BYTES).ljust(_BLOCK_HEAD_BYTES + 1, b"\0")
        length = length_of_number(head[0])
        # One number has several spellings, which differ in where the marker bit stands.
        track = int.from_bytes(head[:length]) & ((1 << 7 * length) - 1)
        self.drops_sound |= track in self._ended_tracks
        return track, bool(head[length + 2] & _LACING)
