"""Time another open video watermark, blind-video-watermark."""

import subprocess
import sys

from ..ffmpeg import ffmpeg
from ..workspace import Result, made_once
from .files import Trial
from .processes import Command, in_turns

_SECONDS = 4  # it runs far slower than real time
_PACKAGES = ["blind-video-watermark==0.1.4", "numpy<2", "opencv-python-headless<4.11"]
_SCRIPT = """
import sys, cv2
cv2.waitKey = lambda *_: -1
from blind_video_watermark import DtcwtKeyDecoder, DtcwtKeyEncoder
step, source, marked = sys.argv[1:]
if step == "embed":
    DtcwtKeyEncoder().embed_video_async([10, 11, 12, 13], "0231", 1, source, marked, threads=2)
else:
    DtcwtKeyDecoder().detect_video_async([10, 11, 12, 13], 1, marked, (720, 1280), threads=2)
"""


def peer(trial: Trial) -> Result:
    """It needs NumPy 1, so it gets an environment of its own; and it reads only MPEG-4 part 2."""
    source = trial.source
    python = source.parent / "peer" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", source.parent / "peer"], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *_PACKAGES], check=True)
    cut = ("-i", source, "-t", _SECONDS, "-an", "-c:v", "mpeg4", "-q:v", 2)
    short = made_once(source.with_suffix(".peer.mp4"), lambda path: ffmpeg(*cut, path))
    marked = source.with_suffix(".peer-marked.mp4")
    steps = {step: Command((python, "-c", _SCRIPT, step, short, marked)) for step in ("embed", "detect")}
    return in_turns({f"{step} {_SECONDS} s": command for step, command in steps.items()}, 1)
