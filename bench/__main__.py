"""Benchmark one way of signing on a folder of clips: `python -m bench CLIPS --mode bound`."""

import argparse
import json
import multiprocessing
import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import repeat
from pathlib import Path

from tqdm import tqdm

from phasesign import PhasesignError, UsageError
from phasesign._media.channels.channel import CHANNELS
from phasesign._signing.options import MODES

from . import quality, suites, tampering, transfers
from .plots import PLOTS
from .tables import SUMMARIES
from .workspace import Clip, Result, Variant

_SUFFIXES = {".mp4", ".webm", ".mkv", ".mov", ".avi", ".ts", ".y4m"}
_QUICK_CLIPS = 6
_QUICK_CHANNELS = ["clean", "crf28", "crf32", "fps24", "rotate1"]
_UNMARKED_CONTROLS = 3
_MODES_OF = {
    "rotation": ("paper", "paper-indexed"),
    "transfers": ("paper", "paper-indexed"),
    "layouts": ("paper",),
    "tampering": ("bound",),
}


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder of videos")
    parser.add_argument("--mode", choices=MODES, default="bound")
    parser.add_argument("--survive", action="append", choices=CHANNELS, metavar="CHANNEL")
    parser.add_argument("--psnr", type=float)
    parser.add_argument("--bind", action="store_true")
    parser.add_argument("--suite", nargs="+", choices=SUMMARIES, default=["robustness", "quality"])
    parser.add_argument(
        "--channels", nargs="+", choices=["clean", *CHANNELS], metavar="CHANNEL", help="default: all"
    )
    parser.add_argument("--sample", type=int, metavar="N", help="only N clips, evenly spread by name")
    parser.add_argument("--quick", action="store_true", help="six clips and five channels, for tuning")
    parser.add_argument("--reread", action="store_true", help="verify the cached encodes again")
    parser.add_argument("--jobs", type=int, default=2, help="clips at a time (default: %(default)s)")
    parser.add_argument("--out", type=Path, default=Path("bench-out"), help="default: %(default)s")
    return parser.parse_args()


def _clips(arguments: argparse.Namespace) -> list[Clip]:
    paths = sorted(path for path in arguments.clips.glob("*") if path.suffix.lower() in _SUFFIXES)
    if not paths:
        raise UsageError(f"There are no videos in {arguments.clips}.", "Give a folder of clips.")
    if count := arguments.sample or (arguments.quick and _QUICK_CLIPS):
        paths = paths[:: max(1, len(paths) // count)][:count]
    return [Clip(path.absolute(), arguments.out.absolute(), arguments.reread) for path in paths]


def _suite(
    name: str, arguments: argparse.Namespace, clips: list[Clip]
) -> Callable[[Clip, Variant, Clip], Result]:
    if arguments.mode not in _MODES_OF.get(name, MODES):
        raise UsageError(
            f"The suite {name} does not apply to mode {arguments.mode}.", "Choose another --mode."
        )
    channels = arguments.channels or (_QUICK_CHANNELS if arguments.quick else ["clean", *CHANNELS])
    measures: dict[str, Callable[[Clip, Variant, Clip], Result]] = {
        "robustness": partial(suites.robustness, channels=channels),
        "quality": quality.quality,
        "rotation": suites.rotation,
        "layouts": suites.layouts,
        "recording": partial(suites.recording, controls=clips[:_UNMARKED_CONTROLS]),
        "tampering": tampering.tampering,
        "transfers": partial(transfers.transfers, everyone=clips),
    }
    return measures[name]


def _run(arguments: argparse.Namespace) -> None:
    clips = _clips(arguments)
    variant = Variant(
        arguments.mode, arguments.survive and tuple(arguments.survive), arguments.psnr, arguments.bind
    )
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the jobs fill the cores already
    for name in arguments.suite:
        measure = _suite(name, arguments, clips)
        # A recording runs in real time, and would drop frames beside another job.
        jobs = 1 if name == "recording" else arguments.jobs
        with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
            done = pool.map(measure, clips, repeat(variant), [*clips[1:], clips[0]])
            progress = tqdm(done, name, len(clips), disable=None)
            results = {clip.name: result for clip, result in zip(clips, progress, strict=True)}
        stem = arguments.out / f"{variant.name}-{name}-{len(clips)}clips"
        Path(f"{stem}.json").write_text(json.dumps(results, indent=1))
        summary = f"## {variant.name}: {name}\n\n{SUMMARIES[name](results)}"
        Path(f"{stem}.md").write_text(summary)
        if name in PLOTS:
            PLOTS[name](results, Path(f"{stem}.png"))
        print(summary, flush=True)


if __name__ == "__main__":
    try:
        _run(_arguments())
    except PhasesignError as error:
        sys.exit(f"error: {error}")
