"""Opens an output file, and names the cause when it cannot be written."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import av
from av.container import OutputContainer

from phasesign._base.errors import OutputError
from phasesign._media.reading.opening import file_url


@contextmanager
def output_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, av.FFmpegError) as error:
        reason = error.strerror or error
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise OutputError(
                f"There is no room for the video in {folder}: {reason}.",
                "Free some space, or write to another disk.",
            ) from error
        if isinstance(error, OSError):
            raise OutputError(
                f"The video cannot be written in {folder}: {reason}.",
                "Check that the folder exists and that you may write to it.",
            ) from error
        raise OutputError(
            f"The video cannot be encoded or stored in this form: {reason}.",
            "Try another codec, or write .mkv, which holds the most.",
        ) from error


@contextmanager
def open_output(path: Path, muxer: str, **options: str) -> Iterator[OutputContainer]:
    if muxer in ("mp4", "mov"):
        options["movflags"] = "+faststart"
    with output_errors(path.parent):
        output = av.open(file_url(path), "w", format=muxer, container_options=options)
        try:
            yield output
        except BaseException:
            with suppress(OSError, av.FFmpegError):  # the first error is the one that explains
                output.close()
            raise
        output.close()
