"""One clip's cached encodes and results. Whatever is on disk is finished, so a run can stop and resume."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import phasesign
from phasesign._media.channels.channel import CHANNELS
from phasesign._storage.files import atomic_output, file_sha256

from .ffmpeg import transcode

Result: TypeAlias = dict[str, Any]

MESSAGE = "Benchmark message of 32 bytes..."
KEY, WRONG_KEY = (
    phasesign.SigningKey(hashlib.sha256(name.encode()).digest(), name) for name in ("bench", "wrong")
)
_BENCHMARK_FORM = (
    "-t 8 -c:v libx264 -crf 16 "
    "-vf \"scale=w='if(gt(iw,ih),-2,trunc(min(720,iw)/2)*2)':h='if(gt(iw,ih),trunc(min(720,ih)/2)*2,-2)'\""
)


@cache
def _content_stamp(path: Path) -> str:
    """Unlike a file's time, this survives a copy of the clips to another disk."""
    return file_sha256(path)[:8]


def made_once(path: Path, make: Callable[[Path], object]) -> Path:
    if not path.exists():
        with atomic_output(path, force=True) as temporary:
            make(temporary)
    return path


@dataclass(frozen=True)
class Variant:
    """One way of signing."""

    mode: str = "bound"
    survive: tuple[str, ...] | None = None
    psnr: float | None = None
    bind: bool = False

    @property
    def name(self) -> str:
        gates = ["".join(filter(str.isalnum, gate)) for gate in self.survive or ()]
        return "+".join(
            [self.mode, *gates, *([f"{self.psnr:g}dB"] if self.psnr else []), *["bind"] * self.bind]
        )


@dataclass(frozen=True)
class Clip:
    original: Path
    root: Path
    reread: bool = False
    """Measure again, from the encodes that exist."""

    @property
    def name(self) -> str:
        return self.original.stem

    @property
    def folder(self) -> Path:
        folder = self.root / "cache" / f"{self.name}-{_content_stamp(self.original)}"
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def file(self, name: str, make: Callable[[Path], object]) -> Path:
        return made_once(self.folder / name, make)

    def result(self, name: str, measure: Callable[[], Result], *, keep: bool = False) -> Result:
        if self.reread and not keep:
            (self.folder / f"{name}.json").unlink(missing_ok=True)
        path = self.file(f"{name}.json", lambda path: path.write_text(json.dumps(measure())))
        result: Result = json.loads(path.read_text())
        return result

    @property
    def source(self) -> Path:
        return self.file("source.mp4", lambda path: transcode(self.original, _BENCHMARK_FORM, path))

    def signing(self, variant: Variant) -> Result:
        """What `sign` reported, or its error."""

        def sign() -> Result:
            try:
                return phasesign.sign(
                    self.source,
                    self.folder / f"{variant.name}.mp4",
                    key=KEY,
                    message=MESSAGE,
                    force=True,
                    **vars(variant),
                ).to_dict()
            except (phasesign.SigningError, phasesign.LimitError) as error:
                return {"error": str(error)}

        return self.result(f"{variant.name}.signing", sign, keep=True)

    def signed(self, variant: Variant) -> Path | None:
        return None if "error" in self.signing(variant) else self.folder / f"{variant.name}.mp4"

    def copy_of(self, video: Path, channel: str, options: str | None = None) -> Path:
        """`video` after a channel. A name that is not built in comes with its options."""
        if channel == "clean":
            return video
        recipe = options or CHANNELS[channel].options
        suffix = "webm" if "libvpx" in recipe else "mp4"
        return self.file(f"{video.stem}.{channel}.{suffix}", lambda path: transcode(video, recipe, path))
