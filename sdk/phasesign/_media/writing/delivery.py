"""The bit rate and the keyframe interval that a publisher asks for."""

import re

from verifier_core import UsageError

_BITRATE = re.compile(r"(\d{1,12}(?:\.\d{1,9})?) ?([kKM]?)", re.ASCII)
_UNITS = {"": 1, "k": 1000, "K": 1000, "M": 1_000_000}
_BITRATE_RANGE = (50_000, 1_000_000_000)
_GOP_RANGE = (0.1, 60.0)


def parse_bitrate(bitrate: int | str | None) -> int | None:
    """Bits a second, from a number or from text such as `4M` or `800k`."""
    if bitrate is None:
        return None
    match = _BITRATE.fullmatch(str(bitrate).strip())
    bits = round(float(match[1]) * _UNITS[match[2]]) if match else 0
    if not _BITRATE_RANGE[0] <= bits <= _BITRATE_RANGE[1]:
        raise UsageError(
            f"{bitrate!r:.40} is not a valid bit rate.", "Give one from 50k to 1000M, such as 800k or 4M."
        )
    return bits


def check_delivery(bitrate: int | str | None, gop: float | None, crf: float | None = None) -> None:
    if parse_bitrate(bitrate) is not None and crf is not None:
        raise UsageError("--bitrate cannot go with --crf.", "Give one or the other.")
    if gop is not None and not (isinstance(gop, int | float) and _GOP_RANGE[0] <= gop <= _GOP_RANGE[1]):
        raise UsageError(
            f"{gop!r:.40} is not a valid keyframe interval.",
            "Give {:g} to {:g} seconds.".format(*_GOP_RANGE),
        )
