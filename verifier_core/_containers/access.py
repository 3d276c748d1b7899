"""How the parsers get at a file's bytes."""

from collections.abc import Callable
from typing import TypeAlias

from verifier_core._base.errors import LimitError
from verifier_core._base.phrase import Phrase

Read: TypeAlias = Callable[[int, int], bytes]
"""Takes an offset within the file and a count. Gives fewer bytes only at the file's end."""

# Enough for the thousand tracks that FFmpeg accepts. Sample tables are skipped, and do not count.
_HEADER_BYTES = 8 << 20
_COST_OF_A_READ = 64


def rationed(read: Read) -> Read:
    """Bounds both the time spent on track headers and what can be kept of them."""
    left = _HEADER_BYTES

    def read_within_ration(offset: int, count: int) -> bytes:
        nonlocal left
        left -= count + _COST_OF_A_READ
        if left < 0:
            raise LimitError(
                Phrase("damaged-file", "The file's track headers have too many parts."),
                "Export the video again.",
            )
        return read(offset, count)

    return read_within_ration
