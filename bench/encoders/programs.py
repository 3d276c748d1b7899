"""Transcode with HandBrake and with GStreamer, as they come."""

import shlex
import shutil
import subprocess
from pathlib import Path

from phasesign import SetupError, VideoError
from phasesign._media.reading.source import open_source

_GSTREAMER_PICTURES = "source. ! queue ! videoconvert ! x264enc ! h264parse ! queue ! mux."
_GSTREAMER_SOUND = "source. ! queue ! audioconvert ! audioresample ! avenc_aac ! aacparse ! queue ! mux."


def _run(packages: str, *command: object) -> None:
    words = [str(word) for word in command]
    if not shutil.which(words[0]):
        raise SetupError(f"This row needs {words[0]}.", f"On Debian, install {packages}.")
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode:
        raise VideoError(f"{shlex.join(words)} failed: {done.stderr.decode(errors='replace')[-500:]}")


def handbrake(preset: str, video: Path, output: Path) -> None:
    _run("handbrake-cli", "HandBrakeCLI", "--preset", preset, "--input", video, "--output", output)


def gstreamer(video: Path, output: Path) -> None:
    branches = [_GSTREAMER_PICTURES, *[_GSTREAMER_SOUND] * open_source(video).has_playable_sound]
    _run(
        "gstreamer1.0-tools, -plugins-good, -plugins-ugly, -plugins-bad and -libav",
        *("gst-launch-1.0", "--quiet", "filesrc", f"location={video}", "!", "decodebin", "name=source"),
        *" ".join(branches).split(),
        *("mp4mux", "name=mux", "!", "filesink", f"location={output}"),
    )
