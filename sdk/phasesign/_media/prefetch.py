"""Runs an iterator a few items ahead on a thread of its own, so that decoding overlaps other work."""

import queue
import threading
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class _End:
    error: BaseException | None


def prefetch(
    items: Iterable[T], depth: int = 4, *, wake: Callable[[], None] | None = None
) -> Generator[T, None, None]:
    """The same items and the same error, if any. Closing the result stops the thread and closes `items`.

    If they may wait for input without end, `wake` must make them stop waiting.
    """
    ready: queue.Queue[T | _End] = queue.Queue(max(depth, 2))
    stopping = threading.Event()

    def produce() -> None:
        end = _End(None)
        try:
            iterator = iter(items)
            try:
                for item in iterator:
                    ready.put(item)
                    if stopping.is_set():
                        break
            finally:
                if isinstance(iterator, Generator):
                    iterator.close()
        except BaseException as error:
            end = _End(error)
        ready.put(end)

    thread = threading.Thread(target=produce, name="phasesign-prefetch", daemon=True)
    thread.start()
    ended = False
    try:
        while not isinstance(item := ready.get(), _End):
            yield item
        ended = True
        if item.error:
            raise item.error
    finally:
        stopping.set()
        if wake and not ended:
            wake()
        # An empty queue has room for all that the thread can still put: one item and the end.
        with suppress(queue.Empty):
            while True:
                ready.get_nowait()
        if thread is not threading.current_thread():  # the garbage collector may close us from anywhere
            thread.join()
