import itertools
import threading

import pytest

from phasesign._media.reading.source import prefetch


def test_items_arrive_in_order_and_then_the_error():
    def failing():
        yield from range(20)
        raise KeyError("late")

    items = prefetch(failing())
    assert list(itertools.islice(items, 20)) == list(range(20))
    with pytest.raises(KeyError, match="late"):
        next(items)


def test_early_exit_stops_the_thread_and_closes_the_source():
    made, closed_on = [], []

    def endless():
        try:
            for number in itertools.count():
                made.append(number)
                yield number
        finally:
            closed_on.append(threading.current_thread())

    items = prefetch(endless(), depth=3)
    assert next(items) == 0
    items.close()
    assert len(made) <= 5
    assert not closed_on[0].is_alive()
