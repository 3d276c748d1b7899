"""One signing, from an input on disk to a finished video and manifest in a working folder."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from phasesign._base.monitor import Monitor
from phasesign._base.results import Signed
from phasesign._keys import Signer
from phasesign._marking.bound import BoundScheme
from phasesign._marking.paper import PaperScheme
from phasesign._marking.scheme import Scheme, checked_signature
from phasesign._marking.strength import measured_psnr
from phasesign._media.channels.channel import Channel
from phasesign._media.reading.captures import up_to_last_whole_picture
from phasesign._media.reading.source import open_source
from phasesign._media.writing.encoding import choose_encoding
from phasesign._media.writing.track import Track
from phasesign._storage import ledger
from phasesign._storage.catalog import add_reference
from phasesign._storage.files import file_sha256
from phasesign._verifying.verify import manifest_path_for
from verifier_core._toolkit import manifest

from . import soundtrack
from .ladder import Ladder

# Finer chroma in our own encode leaves more of the mark for the next encoder to wear down.
_BOUND_CHROMA_QP_OFFSET = -4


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
    bitrate: int | None
    gop: float | None
    preset: str | None
    catalog: Path | None
    record: Path | None
    source_name: str | None


def run(path: Path, order: Order, folder: Path, monitor: Monitor) -> tuple[Path, Signed]:
    """The signed video, still in `folder`, and all that is known of it."""
    key, is_bound = order.key, order.mode == "bound"
    source = up_to_last_whole_picture(open_source(path))
    offset = _BOUND_CHROMA_QP_OFFSET if is_bound else 0
    encoding = choose_encoding(
        source, order.container, order.codec, order.crf, order.preset, offset, order.bitrate, order.gop
    )
    if manifest_path_for(path).is_file():
        monitor.warn("The video has a phasesign manifest beside it, so it seems to carry a mark already.")
    scheme: Scheme
    if is_bound:
        source = soundtrack.with_pictures_for_all_sound(source, monitor)
        further = soundtrack.further_tracks(source, encoding.container, folder, monitor)
        scheme = BoundScheme(
            source,
            key,
            order.message,
            order.psnr,
            further,
            folder,
            monitor,
            with_reference=bool(order.catalog),
        )
        source = scheme.source
    else:
        scheme = PaperScheme(source, key, order.message, order.psnr, order.mode, order.bind, monitor)
    fields = {"phasesign": manifest.VERSION, "mode": order.mode, "key_id": key.public_key.key_id}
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
    fields["signature"] = checked_signature(key, manifest.signed_bytes(fields)).hex()
    monitor.check()
    reference = (
        scheme.reference(order.description or "", video.stat().st_size)
        if isinstance(scheme, BoundScheme)
        else None
    )
    signed = Signed(
        # The reference goes first: one without a video does no harm.
        reference_path=add_reference(order.catalog, reference) if order.catalog and reference else None,
        video_id=str(fields["video_id" if is_bound else "nonce"]),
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
    if order.record:
        entry = ledger.Entry.of_signing(
            signed.manifest,
            file=order.source_name,
            input_sha256=file_sha256(path),
            reference_sha256=file_sha256(signed.reference_path) if signed.reference_path else None,
        )
        ledger.append(order.record, entry)
    return video, signed
