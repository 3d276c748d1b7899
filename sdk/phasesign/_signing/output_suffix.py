"""Choose a container where the user names no output, as in a batch or the admin."""

from pathlib import PurePath

from phasesign._media.writing.containers import CONTAINERS


def output_suffix(source_name: str) -> str:
    """The source's own suffix in lower case if it can be written, and otherwise `.mp4`."""
    suffix = PurePath(source_name).suffix.lower()
    return suffix if suffix[1:] in CONTAINERS else ".mp4"
