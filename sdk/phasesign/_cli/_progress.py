"""Show progress on a terminal, and warnings wherever stderr goes."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from phasesign._base.results import Progress
from verifier_core import displayable

from ._interrupts import raise_if_missed


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    bar = None
    if sys.stderr.isatty():
        from tqdm import tqdm

        bar = tqdm(total=1.0, leave=False, bar_format="{desc} {percentage:3.0f}% |{bar}| {elapsed}")
    warned = 0

    def show(progress: Progress) -> None:
        nonlocal warned
        raise_if_missed()
        for warning in progress.warnings[warned:]:
            (print if bar is None else bar.write)(f"warning: {displayable(warning)}", file=sys.stderr)
        warned = len(progress.warnings)
        if bar is not None:
            bar.set_description_str(displayable(progress.stage), refresh=False)
            bar.n = progress.fraction or 0
            bar.refresh()

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
