"""The verdict of the paper's modes, which is about the message and not about the pictures."""

from dataclasses import replace

from verifier_core._outcome import wording
from verifier_core._outcome.report import Reason, Report, Span, Status, Verdict
from verifier_core._trust.keys import KEY_ID_BYTES
from verifier_core._trust.manifest import Manifest
from verifier_core._trust.signature import Keyring

from . import association
from .evidence import MARK_SEEN_SCORE
from .reader import PaperReader

_SIGNATURE = "The signature over the message."
_MEAN_PICTURE = "That the average of all the pictures resembles the signed video's."
_PICTURES = "The pictures: anyone can copy this kind of mark onto other footage."
_SINGLE_PICTURES = "The single pictures and their order: edits that keep the average go unnoticed."


def conclude(
    reader: PaperReader, manifest: Manifest, keyring: Keyring, duration: float, unreadable: bool
) -> Report:
    layout, payload, evidence = reader.layout, reader.payload, reader.best
    report = replace(
        wording.blank(layout.mode, duration),
        alignment=evidence.geometry.alignment(),
        format=1 if payload else None,
    )

    def whole(status: Status) -> Report:
        return replace(report, spans=(Span(0.0, report.duration, status),))

    if unreadable or (payload is None and evidence.scores.max() > MARK_SEEN_SCORE):
        return wording.refusal(whole(Status.DAMAGED), Reason.TOO_DAMAGED)
    if payload is None:
        return whole(Status.UNSIGNED)
    signer = keyring.signer_of(layout.context + payload.body(), payload.signature)
    if signer is None:
        claimed = manifest.hex("key_id", KEY_ID_BYTES)
        unknown = claimed is not None and claimed.hex() not in keyring
        return wording.other_key(whole(Status.OTHER_KEY), claimed.hex() if claimed and unknown else None)
    report = replace(report, key_id=signer.key_id, key_name=signer.name)
    if payload.association and not (
        reader.pool
        and association.opens(payload.association, reader.pool.feature(duration, evidence.geometry))
    ):
        return wording.refusal(whole(Status.ALTERED), Reason.PICTURES_DIFFER)
    return replace(
        whole(Status.VERIFIED),
        verdict=Verdict.VERIFIED,
        reason_code=Reason.MESSAGE_ONLY,
        reason="The key signed this message. In this mode the mark does not prove what the pictures show.",
        advice="",
        message=payload.message.decode(errors="replace"),
        video_id=layout.nonce.hex(),
        checked=(_SIGNATURE, _MEAN_PICTURE) if payload.association else (_SIGNATURE,),
        not_checked=(_SINGLE_PICTURES if payload.association else _PICTURES, wording.SOUND, wording.TRUTH),
    )
