"""Carries titles, dates and chapters over, and reads the result back to name what did not fit."""

import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from av.container import InputContainer, OutputContainer
from av.stream import Stream

from phasesign._media.reading.opening import open_container
from verifier_core import displayable

from .containers import Container

# These describe the old file's bytes, and would be false of the new one.
_STALE = re.compile(
    r"(encoder|software|major_brand|minor_version|compatible_brands|vendor_id|alpha_mode|duration|bps"
    r"|number_of_\w+|_statistics_\w+)(-\w+)?",
    re.IGNORECASE,
)
_UNDECODED = re.compile("[\udc80-\udcff]")  # how bytes that are no UTF-8 come out of a container
_UNSET = ("", "1970-01-01T00:00:00.000000Z")  # the latter is how older writers say "no date"
# Those with an atom of their own in MP4. Any other needs the keyed list, which has no place for cover art.
_ITUNES_TAG = re.compile(
    r"title|artist|album|album_artist|composer|date|comment|genre|copyright|grouping|lyrics|description"
    r"|synopsis|show|episode_id|network|keywords|track|disc|creation_time|timecode|location(-\w+)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class FileTags:
    names: tuple[str, ...]
    chapters: int


def track_tags(stream: Stream) -> dict[str, str]:
    return _current(stream.metadata)


def _current(tags: dict[str, str]) -> dict[str, str]:
    return {
        as_unicode(name): as_unicode(value)
        for name, value in tags.items()
        if value not in _UNSET and not _STALE.fullmatch(name)
    }


def as_unicode(text: str) -> str:
    """Old files do not name their encoding, and most use Windows-1252. Browsers read its gaps as Latin-1."""
    if not _UNDECODED.search(text):
        return text
    return "".join(
        bytes([byte]).decode("cp1252", "ignore") or chr(byte)
        for byte in text.encode(errors="surrogateescape")
    )


def guessed_tags(original: InputContainer) -> list[str]:
    """A warning, if any tag is not UTF-8."""
    holders = [original.metadata, *(stream.metadata for stream in original.streams)]
    holders += [chapter["metadata"] for chapter in original.chapters()]
    guessed = dict.fromkeys(
        displayable(as_unicode(name))
        for tags in holders
        for name, value in tags.items()
        if _UNDECODED.search(name + value) and not _STALE.fullmatch(name)
    )
    return (
        [f"These tags are not UTF-8, and were read as Windows-1252: {', '.join(guessed)}."] if guessed else []
    )


def copy_file_tags(
    original: InputContainer, output: OutputContainer, container: Container, origin: Fraction, has_cover: bool
) -> FileTags:
    """`origin` is the time in the original, in seconds, that becomes zero."""
    tags = _current(original.metadata)
    output.metadata.update(tags)
    if container.is_quicktime and not has_cover and not all(map(_ITUNES_TAG.fullmatch, tags)):
        output.container_options["movflags"] += "+use_metadata_tags"
    chapters = []
    for number, chapter in enumerate(original.chapters(), 1):
        shift = round(origin / chapter["time_base"]) if chapter["time_base"] else 0
        if chapter["end"] >= max(shift, chapter["start"]):
            chapter["id"], chapter["metadata"] = number, _current(chapter["metadata"])
            chapter["start"], chapter["end"] = max(0, chapter["start"] - shift), chapter["end"] - shift
            chapters.append(chapter)
    output.set_chapters(chapters)
    return FileTags(tuple(tags), len(chapters))


def lost_tags(wanted: FileTags, path: Path) -> list[str]:
    if not wanted.names and not wanted.chapters:
        return []
    with open_container(path) as written:
        kept = {name.lower() for holder in (written, written.streams[0]) for name in holder.metadata}
        warnings = [] if len(written.chapters()) >= wanted.chapters else ["Chapters are not kept."]
    if lost := [displayable(name) for name in wanted.names if name.lower() not in kept]:
        warnings.append(f"These tags are not kept: {', '.join(lost)}.")
    return warnings
