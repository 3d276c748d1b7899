"""Which clips a run takes, and which of them the constants were tuned on."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from phasesign import UsageError

_SUFFIXES = {".mp4", ".webm", ".mkv", ".mov", ".avi", ".ts", ".y4m"}
_ORIGINAL, _FAKE = "_orig", "_fake"


def videos_in(folder: Path) -> list[Path]:
    """By name. A fake belongs to its original, and is no clip of its own."""
    paths = sorted(path.absolute() for path in folder.glob("*") if path.suffix.lower() in _SUFFIXES)
    fakes = {fake_of(path) for path in paths}
    return [path for path in paths if path not in fakes]


def fake_of(video: Path) -> Path | None:
    """`NAME_fake.mp4` beside `NAME_orig.mp4`."""
    fake = video.with_stem(video.stem.removesuffix(_ORIGINAL) + _FAKE)
    return fake if video.stem.endswith(_ORIGINAL) and fake.exists() else None


def is_for_tuning(video: Path) -> bool:
    return video in videos_in(video.parent)[1::3]


def foreign_to(video: Path, everything: Sequence[Path]) -> Path:
    """The next by name, whichever part of the clips is run."""
    siblings = videos_in(video.parent)
    row = siblings if len(siblings) > 1 else everything
    return row[(row.index(video) + 1) % len(row)]


def all_videos(folders: Sequence[Path]) -> list[Path]:
    if empty := [folder for folder in folders if not videos_in(folder)]:
        raise UsageError(f"There are no videos in {empty[0]}.", "Give a folder of clips.")
    videos = [video for folder in folders for video in videos_in(folder)]
    name, count = Counter(video.stem for video in videos).most_common(1)[0]
    if count > 1:
        raise UsageError(f"Several clips are called {name}.", "Rename one, since results are kept by name.")
    return videos


def chosen(videos: Sequence[Path], part: str | None, sample: int | None) -> list[Path]:
    kept = [video for video in videos if part is None or is_for_tuning(video) == (part == "tuning")]
    if not kept:
        raise UsageError(f"No clip belongs to the part {part}.", "Give more clips, or leave out --part.")
    return kept[:: max(1, len(kept) // sample)][:sample] if sample else kept
