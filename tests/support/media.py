"""Make test videos with the ffmpeg program, which shares no code with the SDK's own re-encodes."""

import subprocess

MESSAGE = "Newsroom 2026-12-20"
FAST = ("-c:v", "libx264", "-preset", "veryfast", "-pix_fmt", "yuv420p")


def ffmpeg(*arguments):
    subprocess.run(["ffmpeg", "-nostdin", "-v", "error", "-y", *map(str, arguments)], check=True)
