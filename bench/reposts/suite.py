"""The rows of the suite `reposts` for one clip."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ..workspace import Clip, Result, Variant
from . import faked, impostors, scoring
from .boxes import Truth
from .kinds import KINDS, PAIRS, UNTOUCHED, Kind
from .published import Published

_PLATFORM = "feed540"
_HARD_CHANNELS = ("web360", "social", "crf36")


def _repost(video: Published, row: str, kind: Kind, channel: str = "clean") -> Result:
    repost = kind(video.form, video.draws(row))
    made = video.signed if repost is UNTOUCHED else video.reposted(row, repost)
    report, times = video.checked(video.clip.copy_of(made, channel))
    return scoring.of_repost(report, video.video_id, repost, Truth.of(repost, video.form)) | times


def reposts(clip: Clip, variant: Variant, other: Clip, videos: Sequence[Path]) -> Result:
    """The other voices come from `videos`."""
    video, prefix = Published.of(clip, variant), f"{variant.name}.reposts"
    if video is None:
        return {}
    edited = {row: partial(_repost, video, row, kind) for row, kind in KINDS.items()} | {
        f"{row}, then {_PLATFORM}": partial(_repost, video, row, kind, _PLATFORM)
        for row, kind in PAIRS.items()
    }
    honest = {"trim": edited.pop("trim")} | {
        channel: partial(_repost, video, channel, lambda *_: UNTOUCHED, channel) for channel in _HARD_CHANNELS
    }
    return {
        "reference_share": video.reference.stat().st_size / video.signed.stat().st_size,
        "short_side": min(video.form.width, video.form.height),
        "edited": clip.rows(prefix, edited),
        "honest": clip.rows(prefix, honest),
        "fakes": clip.rows(prefix, faked.rows(video, videos)),
        "impostors": clip.rows(f"{prefix}-{other.name}", impostors.rows(video, other)),
    }
