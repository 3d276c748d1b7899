"""The videos that newcomers can try."""

from dataclasses import dataclass
from pathlib import Path

from verifier_core import PublicKey


@dataclass(frozen=True)
class Sample:
    """A signed video and its changed copies."""

    video: Path
    altered: Path
    key: PublicKey
    """Trusted for these files alone."""
    credit: str = ""
    dubbed: Path | None = None
    captioned: tuple[Path, Path] | None = None
    """The repost, and the signed video's reference."""

    @property
    def videos(self) -> dict[str, Path]:
        """By the names that the page's messages give them."""
        captioned = self.captioned[0] if self.captioned else None
        paths = {"signed": self.video, "altered": self.altered, "dubbed": self.dubbed, "captioned": captioned}
        return {name: Path(path) for name, path in paths.items() if path}

    def files(self) -> dict[str, bytes]:
        paths = {f"{name}.mp4": path for name, path in self.videos.items()}
        if self.captioned:
            paths["sample.phasesign-ref"] = self.captioned[1]
        return {name: path.read_bytes() for name, path in paths.items()}


def sample_in(folder: Path) -> Sample:
    """As tools/make_sample.py writes it."""
    return Sample(
        folder / "signed.mp4",
        folder / "altered.mp4",
        PublicKey.parse((folder / "sample.pub").read_bytes()),
        dubbed=folder / "dubbed.mp4",
        captioned=(folder / "captioned.mp4", folder / "sample.phasesign-ref"),
    )
