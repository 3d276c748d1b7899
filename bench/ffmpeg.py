"""Run the ffmpeg program, so that the benchmark's channels share no code with the SDK's."""

import os
import shlex
import subprocess
from pathlib import Path

from phasesign import SetupError, VideoError

QUICK_X264 = "-c:v libx264 -preset veryfast"


def ffmpeg(*arguments: object, given: bytes | None = None) -> bytes:
    command = ["ffmpeg", "-nostdin", "-v", "error", "-y", *map(str, arguments)]
    try:
        done = subprocess.run(
            command, input=given, capture_output=True, check=False, env=os.environ | {"SVT_LOG": "1"}
        )
    except FileNotFoundError:
        raise SetupError(
            "The benchmark needs the ffmpeg program.", "Install it and put it on PATH."
        ) from None
    if done.returncode:
        raise VideoError(f"{shlex.join(command)} failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


def transcode(source: Path, options: str, output: Path, sound: str = "-an") -> None:
    ffmpeg("-i", source, *shlex.split(f"{sound} {options}"), "-pix_fmt", "yuv420p", output)
