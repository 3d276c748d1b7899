"""One signing, from an input on disk to a finished video and manifest in a working folder."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from verifier_core import _manifest

from .._files import file_sha256
from .._keys import Signer
from .._media.channels import Channel
from .._media.encoding import choose_encoding
from .._media.source import open_source
from .._media.track import Track
from .._monitor import Monitor
from .._results import Signed
from .._verify import manifest_path_for
from .bound import BoundScheme
from .ladder import Ladder
from .paper import PaperScheme
from .scheme import Scheme, checked_signature
from .strength import measured_psnr

# Finer chroma in our own encode leaves more of the mark for the next encoder to wear down.
_BOUND_CHROMA_QP_OFFSET = -6


@dataclass(frozen=True, kw_only=True)
class Order:
    key: Signer
    message: str
    mode: str
    channels: Sequence[Channel]
    psnr: float | None
    description: str | None
    bind: bool
    container: str
    codec: str | None
    crf: float | None
    preset: str | None


def run(path: Path, order: Order, folder: Path, monitor: Monitor) -> tuple[Path, Signed]:
    """The signed video, still in `folder`, and all that is known of it."""
    key, is_bound = order.key, order.mode == "bound"
    source = open_source(path)
    offset = _BOUND_CHROMA_QP_OFFSET if is_bound else 0
    encoding = choose_encoding(source, order.container, order.codec, order.crf, order.preset, offset)
    if manifest_path_for(path).is_file():
        monitor.warn("The video has a phasesign manifest beside it, so it seems to carry a mark already.")
    scheme: Scheme = (
        BoundScheme(source, key, order.message, order.psnr, folder, monitor)
        if is_bound
        else PaperScheme(source, key, order.message, order.psnr, order.mode, order.bind, monitor)
    )
    fields = {"phasesign": _manifest.VERSION, "mode": order.mode, "key_id": key.public_key.key_id}
    fields |= scheme.manifest_fields()
    video = folder / f"signed.{encoding.container.name}"
    ladder = Ladder(
        source, Track(source, encoding, folder), scheme, order.channels, key.public_key, fields, monitor
    )
    ladder.climb(video)

    strongest = min(scheme.rungs)
    if strongest < scheme.visible_below:
        monitor.warn(
            f"The mark is as strong as {strongest:g} dB, which can show as blotches of colour. Look at it."
        )
    fields |= {"message": order.message, "sha256": file_sha256(video)}
    if order.description:
        fields["description"] = order.description
    fields["signature"] = checked_signature(key, _manifest.signed_bytes(fields)).hex()
    return video, Signed(
        output=None,
        manifest_path=None,
        manifest=json.dumps(fields, indent=2) + "\n",
        mode=order.mode,
        key_id=key.public_key.key_id,
        message=order.message,
        duration=round(scheme.duration, 3),
        psnr_target=strongest,
        psnr_measured=measured_psnr(list(ladder.distortions.values())),
        span_psnr=tuple(scheme.rungs),
        rungs=tuple(monitor.rungs),
        survives=tuple(channel.name for channel in order.channels),
        warnings=tuple(monitor.warnings),
    )
