"""Time whole processes beside the codec's own cost. Run it on an idle machine."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

from ..tables import table
from ..workspace import KEY, Result
from . import files, footage, page, streams
from .peer import peer

# Each has a measurement, and the height and seconds of its video.
_PARTS: dict[str, tuple[Callable[[files.Trial], Result], int, int]] = {
    **{
        f"{name}-{height}p": (measure, height, footage.SECONDS)
        for name, measure in (("sign", files.signing), ("verify", files.verifying), ("page", page.checking))
        for height in (720, 1080)
    },
    "sign-2160p": (files.signing, 2160, 10),
    "verify-2160p": (files.verifying, 2160, 10),
    "scaling-360p": (files.scaling, 360, footage.SECONDS),
    "stream-720p": (streams.live, 720, footage.SECONDS),
    "stream-hour": (streams.hour, 360, footage.SECONDS),
    "peer-720p": (peer, 720, footage.SECONDS),
}
_FLOORS = {
    "sign": ("transcode", "the release signs"),
    "the release signs": ("transcode",),
    "verify": ("decode",),
    "verify with a reference": ("decode",),
    "verify unsigned": ("decode unsigned",),
    "sign ten times": ("sign once",),
    "verify ten times": ("verify once",),
}


def _summary(part: str, runs: Result) -> str:
    if part.startswith("page"):
        return table(
            [part, "Value"], ([k, f"{v:.2f}" if isinstance(v, float) else v] for k, v in runs.items())
        )

    def row(name: str, run: Result) -> list[str]:
        floors = (floor for floor in _FLOORS.get(name, ()) if floor in runs)
        ratios = ", ".join(f"{run['seconds'] / runs[floor]['seconds']:.2f}x {floor}" for floor in floors)
        figures = (
            f"{run[field]:.1f}" if field in run else "" for field in ("seconds", "cpu_seconds", "peak_mb")
        )
        return [name, *figures, ratios]

    return table(
        [part, "Seconds", "CPU seconds", "Peak MB", "Against"], (row(*each) for each in runs.items())
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.speed", description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder of videos")
    parser.add_argument(
        "talkers", type=Path, nargs="+", help="videos of 5 s or more, with a face that speaks"
    )
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=list(_PARTS))
    parser.add_argument("--rounds", type=int, default=3, help="of alternating runs (default: %(default)s)")
    parser.add_argument("--release", type=Path, metavar="DIR", help="a checkout of a release, to time it too")
    parser.add_argument("--out", type=Path, default=Path("bench-out"), help="default: %(default)s")
    arguments = parser.parse_args()
    folder = arguments.out.absolute() / "speed"
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "bench.key").exists():
        KEY.save(folder / "bench.key", None)
    (folder / "bench.pub").write_text(KEY.public_key.to_line())
    for part in arguments.parts:
        measure, height, seconds = _PARTS[part]
        source = footage.minute(arguments.clips, arguments.talkers, height, folder, seconds)
        runs = measure(
            files.Trial(source, arguments.rounds, arguments.release and arguments.release.absolute())
        )
        (arguments.out / f"speed-{part}.json").write_text(json.dumps(runs, indent=1))
        print(_summary(part, runs), flush=True)


if __name__ == "__main__":
    main()
