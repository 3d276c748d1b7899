"""Time whole processes beside the codec's own cost, on an idle machine: `python -m bench.speed CLIPS`."""

import argparse
import json
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from phasesign._media.reading.source import open_source

from .ffmpeg import QUICK_X264, ffmpeg
from .tables import table
from .workspace import KEY, MESSAGE, Result, made_once

_SECONDS = 60
_SHOT_SECONDS = 5
_READ_REPEATS = 3
_KEPT_OUTPUT = 4000  # characters; the peer prints a progress bar
_PEER_SECONDS = 4  # it runs far slower than real time
_PEER_PACKAGES = ["blind-video-watermark==0.1.4", "numpy<2", "opencv-python-headless<4.11"]
_PEER_SCRIPT = """
import sys, cv2
cv2.waitKey = lambda *_: -1
from blind_video_watermark import DtcwtKeyDecoder, DtcwtKeyEncoder
step, source, marked = sys.argv[1:]
if step == "embed":
    DtcwtKeyEncoder().embed_video_async([10, 11, 12, 13], "0231", 1, source, marked, threads=2)
else:
    DtcwtKeyDecoder().detect_video_async([10, 11, 12, 13], 1, marked, (720, 1280), threads=2)
"""
_PHASESIGN = [sys.executable, "-m", "phasesign"]
_FFMPEG = ["ffmpeg", "-nostdin", "-v", "error", "-y"]


def _run(*command: object, status: int = 0, repeats: int = 1) -> Result:
    """Wall seconds (the median), CPU seconds and peak resident memory of one process."""
    walls = []
    for _ in range(repeats):
        started = time.perf_counter()
        words = list(map(str, command))
        with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
            printed = process.stdout.read() if process.stdout else ""
            _, ended, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(ended)
        walls.append(time.perf_counter() - started)
        if process.returncode != status:
            raise SystemExit(f"{command} ended with status {process.returncode}, not {status}:\n{printed}")
    cpu = usage.ru_utime + usage.ru_stime
    return {
        "seconds": median(walls),
        "cpu_seconds": cpu,
        "peak_mb": usage.ru_maxrss / 1024,
        "printed": printed[-_KEPT_OUTPUT:],
    }


def _footage(clips: Path, height: int, folder: Path) -> Path:
    """A minute cut together from the folder's landscape clips, at 30 fps."""
    sources = [open_source(path) for path in sorted(clips.glob("*.mp4"))]
    shots = [s.file for s in sources if s.display_aspect > 1.5 and (s.duration_hint or 0) >= _SHOT_SECONDS]
    if not shots:
        raise SystemExit(f"{clips} has no landscape .mp4 clip of {_SHOT_SECONDS} s or more.")
    count = _SECONDS // _SHOT_SECONDS
    inputs = [part for at in range(count) for part in ("-t", _SHOT_SECONDS, "-i", shots[at % len(shots)])]
    graph = "".join(
        f"[{at}:v]fps=30,scale={height * 16 // 9}:{height},setsar=1[s{at}];" for at in range(count)
    )
    graph += "".join(f"[s{at}]" for at in range(count)) + f"concat=n={count}"
    options = shlex.split(f"-filter_complex {graph} -an -r 30 {QUICK_X264} -crf 18 -pix_fmt yuv420p")
    return made_once(folder / f"{height}p.mp4", lambda path: ffmpeg(*inputs, *options, path))


def _signed_path(source: Path) -> Path:
    return source.with_suffix(".signed.mp4")


def _ours(source: Path, repeats: int = _READ_REPEATS) -> Result:
    key, public, signed = source.parent / "bench.key", source.parent / "bench.pub", _signed_path(source)
    sign = _run(
        *_PHASESIGN, "sign", source, "-o", signed, "--key", key, "--message", MESSAGE, "--force", "--json"
    )
    return {"sign": sign, "verify": _run(*_PHASESIGN, "verify", signed, "--pub", public, repeats=repeats)}


def _against_floors(source: Path) -> Result:
    def decode(video: Path) -> Result:
        return _run(*_FFMPEG, "-i", video, "-f", "null", "-", repeats=_READ_REPEATS)

    x264 = ("-c:v", "libx264", "-preset", "medium", "-crf", 23)
    refuse = (*_PHASESIGN, "verify", source, "--pub", source.parent / "bench.pub")
    return _ours(source) | {
        "transcode": _run(*_FFMPEG, "-i", source, *x264, source.with_suffix(".plain.mp4")),
        "decode signed": decode(_signed_path(source)),
        "verify unsigned": _run(*refuse, status=1, repeats=_READ_REPEATS),
        "decode unsigned": decode(source),
    }


def _scaling(minute: Path) -> Result:
    loop = ("-stream_loop", 9, "-i", minute, "-c", "copy")
    ten = made_once(minute.with_suffix(".ten.mp4"), lambda path: ffmpeg(*loop, path))
    return {
        f"{name} {length}": run
        for length, video in (("1 min", minute), ("10 min", ten))
        for name, run in _ours(video, 1).items()
    }


def _peer(source: Path) -> Result:
    """It needs NumPy 1, so it gets an environment of its own; and it reads only MPEG-4 part 2."""
    python = source.parent / "peer" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", source.parent / "peer"], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *_PEER_PACKAGES], check=True)
    cut = ("-i", source, "-t", _PEER_SECONDS, "-c:v", "mpeg4", "-q:v", 2)
    short = made_once(source.with_suffix(".peer.mp4"), lambda path: ffmpeg(*cut, path))
    marked = source.with_suffix(".peer-marked.mp4")
    return {
        f"{step} {_PEER_SECONDS} s": _run(python, "-c", _PEER_SCRIPT, step, short, marked)
        for step in ("embed", "detect")
    }


def _page(source: Path) -> Result:
    from .page_speed import measure

    if not _signed_path(source).exists():
        _ours(source, 1)
    return measure(_signed_path(source), source.parent / "bench.pub")


_PARTS: dict[str, tuple[Callable[[Path], Result], int]] = {
    "720p": (_against_floors, 720),
    "1080p": (_against_floors, 1080),
    "page-720p": (_page, 720),
    "page-1080p": (_page, 1080),
    "scaling-360p": (_scaling, 360),
    "peer-720p": (_peer, 720),
}
_FLOORS = {
    "sign": "transcode",
    "verify": "decode signed",
    "verify unsigned": "decode unsigned",
    "sign 10 min": "sign 1 min",
    "verify 10 min": "verify 1 min",
}


def _summary(part: str, runs: Result) -> str:
    if part.startswith("page"):
        return table(
            [part, "Value"], ([k, f"{v:.2f}" if isinstance(v, float) else v] for k, v in runs.items())
        )

    def ratio(name: str) -> str:
        return (
            f"{runs[name]['seconds'] / runs[_FLOORS[name]]['seconds']:.2f}x {_FLOORS[name]}"
            if name in _FLOORS
            else ""
        )

    rows = (
        [n, f"{r['seconds']:.1f}", f"{r['cpu_seconds']:.1f}", f"{r['peak_mb']:.0f}", ratio(n)]
        for n, r in runs.items()
    )
    return table([part, "Seconds", "CPU seconds", "Peak MB", "Against"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.speed", description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder of videos")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=list(_PARTS))
    parser.add_argument("--out", type=Path, default=Path("bench-out"), help="default: %(default)s")
    arguments = parser.parse_args()
    folder = arguments.out / "speed"
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "bench.key").exists():
        KEY.save(folder / "bench.key", None)
    (folder / "bench.pub").write_text(KEY.public_key.to_line())
    for part in arguments.parts:
        measure, height = _PARTS[part]
        runs = measure(_footage(arguments.clips, height, folder))
        (arguments.out / f"speed-{part}.json").write_text(json.dumps(runs, indent=1))
        print(_summary(part, runs), flush=True)


if __name__ == "__main__":
    main()
