"""Benchmark one way of signing on folders of clips: `python -m bench CLIPS... --mode bound`."""

import argparse
import fnmatch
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
from .clips import all_videos, chosen, foreign_to, is_for_tuning
from .plots import PLOTS
from .tables import NOTHING, SUMMARIES, Results
from .workspace import Clip, Result, Variant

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
    parser.add_argument("clips", type=Path, nargs="+", help="folders of videos")
    parser.add_argument("--mode", choices=MODES, default="bound")
    parser.add_argument("--survive", action="append", choices=CHANNELS, metavar="CHANNEL")
    parser.add_argument("--psnr", type=float)
    parser.add_argument("--bind", action="store_true")
    parser.add_argument("--suite", nargs="+", choices=SUMMARIES, default=["robustness", "quality"])
    parser.add_argument(
        "--rows", "--channels", nargs="+", metavar="ROW", help="names in the tables, or patterns with *"
    )
    parser.add_argument(
        "--part",
        choices=("tuning", "rest"),
        help="the 2nd, 5th, 8th... of each folder, or the others",
    )
    parser.add_argument("--sample", type=int, metavar="N", help="only N clips, evenly spread by name")
    parser.add_argument("--quick", action="store_true", help="six clips and five channels, for tuning")
    parser.add_argument("--reread", action="store_true", help="verify the cached encodes again")
    parser.add_argument("--jobs", type=int, default=2, help="clips at a time (default: %(default)s)")
    parser.add_argument("--out", type=Path, default=Path("bench-out"), help="default: %(default)s")
    return parser.parse_args()


def _clip(video: Path, arguments: argparse.Namespace) -> Clip:
    return Clip(video, arguments.out.absolute(), arguments.reread, tuple(arguments.rows or "*"))


def _suite(
    name: str, arguments: argparse.Namespace, clips: list[Clip]
) -> Callable[[Clip, Variant, Clip], Result]:
    if arguments.mode not in _MODES_OF.get(name, MODES):
        raise UsageError(
            f"The suite {name} does not apply to mode {arguments.mode}.", "Choose another --mode."
        )
    channels = _QUICK_CHANNELS if arguments.quick and not arguments.rows else ["clean", *CHANNELS]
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


def _summary(summarise: Callable[[Results], str], results: Results, clips: list[Clip]) -> str:
    """A figure from clips that the constants were tuned on is worth less, so those are reported apart."""
    tuning = {clip.name for clip in clips if is_for_tuning(clip.original)}
    parts = {
        "The rest": {name: result for name, result in results.items() if name not in tuning},
        "Tuning clips": {name: result for name, result in results.items() if name in tuning},
    }
    sections = parts | {"All": results} if all(parts.values()) else parts
    return "\n".join(
        f"### {title} ({len(part)})\n\n{summarise(part) if any(part.values()) else NOTHING}"
        for title, part in sections.items()
        if part
    )


def _row_names(results: Results) -> set[str]:
    groups = (group for result in results.values() for group in result.values())
    return {row for group in groups if isinstance(group, dict) for row in group}


def _run(arguments: argparse.Namespace) -> None:
    everything = all_videos(arguments.clips)
    videos = chosen(everything, arguments.part, arguments.sample or _QUICK_CLIPS * arguments.quick)
    clips = [_clip(video, arguments) for video in videos]
    others = [_clip(foreign_to(video, everything), arguments) for video in videos]
    measured: set[str] = set()
    variant = Variant(
        arguments.mode, arguments.survive and tuple(arguments.survive), arguments.psnr, arguments.bind
    )
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the jobs fill the cores already
    for name in arguments.suite:
        measure = _suite(name, arguments, clips)
        # A recording runs in real time, and would drop frames beside another job.
        jobs = 1 if name == "recording" else arguments.jobs
        with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
            done = pool.map(measure, clips, repeat(variant), others)
            progress = tqdm(done, name, len(clips), disable=None)
            results = {clip.name: result for clip, result in zip(clips, progress, strict=True)}
        stem = arguments.out / f"{variant.name}-{name}-{len(clips)}clips"
        Path(f"{stem}.json").write_text(json.dumps(results, indent=1))
        summary = f"## {variant.name}: {name}\n\n{_summary(SUMMARIES[name], results, clips)}"
        Path(f"{stem}.md").write_text(summary)
        if name in PLOTS:
            PLOTS[name](results, Path(f"{stem}.png"))
        print(summary, flush=True)
        measured |= _row_names(results)
    if unknown := [row for row in arguments.rows or () if not fnmatch.filter(measured, row)]:
        raise UsageError(f"No row {unknown[0]!r} was measured on these clips.", "Check its name and --suite.")


if __name__ == "__main__":
    try:
        _run(_arguments())
    except PhasesignError as error:
        sys.exit(f"error: {error}")
