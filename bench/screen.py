"""Play a video in mpv on a virtual screen, record it on the recorder's own clock, and re-encode that."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from phasesign import SetupError
from phasesign._media.reading.source import open_source

from .ffmpeg import transcode

LEAD_IN_SECONDS = 1.3
_PLAYER = "mpv --no-config --really-quiet --no-audio --no-osc --osd-level=0 --vo=x11 --fs"
_RECORDER = "ffmpeg -v error -y -f x11grab -framerate 30"


@contextmanager
def _virtual_screen(size: str) -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            number = server.stdout.readline().strip() if server.stdout else ""
            if not number:
                raise SetupError("Xvfb did not start.", "Run it by hand to see why.")
            yield f":{number}"
        finally:
            server.terminate()


def record(video: Path, output: Path, size: str | None = None) -> None:
    """The screen is 720p and stands the way the video does, unless a size is given."""
    if missing := [name for name in ("Xvfb", "mpv", "ffmpeg") if not shutil.which(name)]:
        raise SetupError(f"Screen recording needs {' and '.join(missing)}.", "Install xvfb, mpv and ffmpeg.")
    size = size or ("1280x720" if open_source(video).display_aspect >= 1 else "720x1280")
    with _virtual_screen(size) as display, tempfile.TemporaryDirectory() as folder:
        capture = Path(folder, "capture.mkv")
        grab = ["-video_size", size, "-i", display, "-c:v", "libx264", "-preset", "ultrafast", "-crf", "15"]
        command = [*_RECORDER.split(), *grab, "-pix_fmt", "yuv420p", str(capture)]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as recorder:
            try:
                time.sleep(LEAD_IN_SECONDS)
                player = [*_PLAYER.split(), f"--geometry={size}+0+0", "--", str(video)]
                subprocess.run(
                    player, env=os.environ | {"DISPLAY": display}, check=True, stdin=subprocess.DEVNULL
                )
            finally:
                recorder.communicate(b"q")
        transcode(capture, "-c:v libx264 -crf 23", output)
