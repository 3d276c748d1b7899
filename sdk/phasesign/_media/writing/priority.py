"""Keep an encoder from taking over the machine.

Opened by root, SVT-AV1 moves the calling thread and its own to real-time scheduling, for good. Every later
child process inherits that, and all other programs starve.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def priority_kept() -> Iterator[None]:
    """Wrap any call that may open an encoder."""
    if sys.platform != "linux":
        yield
        return
    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    try:
        yield
    finally:
        if (raised := os.sched_getscheduler(0)) != policy:
            for task in Path("/proc/self/task").glob("*"):
                with suppress(OSError):  # the thread may have ended
                    if os.sched_getscheduler(int(task.name)) == raised:
                        os.sched_setscheduler(int(task.name), policy, parameters)
