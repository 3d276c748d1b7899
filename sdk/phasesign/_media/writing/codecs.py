"""The four video codecs that can be written."""

import os
from dataclasses import dataclass

from verifier_core import UsageError

PRESETS = ("ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow")


@dataclass(frozen=True, kw_only=True)
class Codec:
    name: str
    encoder: str
    decoder: str
    default_crf: int
    max_crf: int
    max_depth: int = 10
    speeds: tuple[int, ...] = ()
    """The encoder's own speed number for each of `PRESETS`, if it does not know them by name."""

    @property
    def is_mpeg(self) -> bool:
        return self.name in ("h264", "hevc")

    def check_crf(self, crf: float) -> None:
        # Zero means lossless, in a profile that browsers refuse, or "not set", depending on the encoder.
        in_range = isinstance(crf, int | float) and 1 <= crf <= self.max_crf
        if not in_range or not (self.is_mpeg or crf == int(crf)):
            raise UsageError(
                f"CRF {crf} is not valid for {self.name}.",
                f"Give a {'' if self.is_mpeg else 'whole '}number from 1 to {self.max_crf}; lower is better.",
            )


CODECS = {
    codec.name: codec
    for codec in (
        Codec(name="h264", encoder="libx264", decoder="h264", default_crf=23, max_crf=51),
        Codec(name="hevc", encoder="libx265", decoder="hevc", default_crf=23, max_crf=51),
        Codec(
            name="vp9",
            encoder="libvpx-vp9",
            decoder="vp9",
            default_crf=28,
            max_crf=63,
            max_depth=8,  # as PyAV builds libvpx
            speeds=(8, 7, 6, 5, 4, 3, 2, 1, 0),
        ),
        Codec(
            name="av1",
            encoder="libsvtav1",
            decoder="libdav1d",
            default_crf=28,
            max_crf=63,
            speeds=(11, 11, 10, 10, 9, 8, 6, 4, 2),
        ),
    )
}
_ALIASES = {"avc": "h264", "h265": "hevc"} | {codec.encoder: name for name, codec in CODECS.items()}


def check_preset(preset: str) -> None:
    if preset not in PRESETS:
        raise UsageError(f"There is no preset {preset!r}.", f"Choose one of {', '.join(PRESETS)}.")


def find_codec(name: str) -> Codec:
    spelled = name.lower().replace(".", "")
    codec = CODECS.get(_ALIASES.get(spelled, spelled))
    if codec is None:
        raise UsageError(f"There is no codec {name!r}.", f"Choose one of {', '.join(CODECS)}.")
    return codec


def silence(codec: Codec) -> None:
    """SVT-AV1 prints to the terminal by itself, and listens only to the environment."""
    if codec.name == "av1":
        os.environ.setdefault("SVT_LOG", "0")
