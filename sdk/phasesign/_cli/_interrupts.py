"""Stop on Ctrl-C and SIGTERM, even if a library swallows the exception.

Compiled modules do so while they load, and Python does in finalizers.
"""

import signal
from types import FrameType
from typing import NoReturn

_received: list[int] = []


def _interrupt(number: int, _frame: FrameType | None) -> NoReturn:
    _received.append(number)
    raise KeyboardInterrupt


def listen() -> None:
    _received.clear()
    signal.signal(signal.SIGTERM, _interrupt)
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # as it is for a shell's background jobs
        signal.signal(signal.SIGINT, _interrupt)


def raise_if_missed() -> None:
    """For work that is still going on."""
    if _received:
        raise KeyboardInterrupt
