"""What the suite keeps of a report, and whether the report is right."""

from verifier_core import Face, FaceStatus, Part, Report, SoundStatus, Status, Verdict

from ..outcome import outcome
from ..workspace import Result
from .boxes import Truth
from .kinds import Repost

_MATCHED = (Status.VERIFIED, Status.EDITED)
_CARD_LEEWAY = 0.3  # seconds


def kept(report: Report) -> Result:
    fields = report.to_dict()
    return outcome(report) | {
        "reference": report.reference,
        "changes": fields["changes"],
        "out_of_view": report.out_of_view,
        "regions": [span["regions"] for span in fields["spans"]],
        "faces": [face.status for face in report.faces],
        "altered": any(span.status is Status.ALTERED for span in report.spans),
    }


def _is_placed(report: Report, repost: Repost, truth: Truth) -> bool:
    """In every span that matched; and an end card is told from the footage before it."""
    matched = [span for span in report.spans if span.status in _MATCHED]
    if not (matched and all(truth.is_shown_by(span.regions) for span in matched)):
        return False
    return repost.card_from is None or abs(matched[-1].end - repost.card_from) <= _CARD_LEEWAY


def of_repost(report: Report, video_id: str, repost: Repost, truth: Truth) -> Result:
    found = report.video_id == video_id and report.verdict is not Verdict.NOT_VERIFIED
    return kept(report) | {
        "filter": repost.pictures,
        "true_changes": sorted(repost.changes),
        "true_box": truth.box,
        "found": found,
        "named": found and set(report.changes) == repost.changes,
        "placed": found and _is_placed(report, repost, truth),
        "wrongly_verified": report.verified and repost.adds_or_hides,
    }


def _largest_faces(report: Report) -> list[Face]:
    """A fake mouth is put on the largest face of each moment."""
    return [
        face
        for face in report.faces
        if not any(
            other.start <= (face.start + face.end) / 2 < other.end
            and other.width * other.height > face.width * face.height
            for other in report.faces
        )
    ]


def of_fake(report: Report, faked: Part) -> Result:
    """`matching` is said of the whole fake, and `partly_matching` of any stretch of it."""
    if faked is Part.SOUND:
        matching = report.sound is SoundStatus.MATCHES
        partly = any(span.status in _MATCHED for span in report.spans)
    else:
        statuses = {face.status for face in _largest_faces(report)}
        partly = FaceStatus.MATCHES in statuses
        matching = partly and FaceStatus.DIFFERS not in statuses
    return kept(report) | {"matching": matching or report.verified, "partly_matching": partly}


def of_other_video(report: Report) -> Result:
    return kept(report) | {"matched": report.verdict is not Verdict.NOT_VERIFIED}
