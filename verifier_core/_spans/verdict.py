"""From the timeline to the verdict, and the words that explain it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from verifier_core._outcome import wording
from verifier_core._outcome.report import Reason, Report, Span, Status, Verdict

from .finding import Finding
from .timeline import Timeline

MODE = "bound"

_FAULTS = {
    Status.ALTERED: "some pictures differ",
    Status.UNSIGNED: "some footage carries no mark",
    Status.DAMAGED: "some footage is damaged or cut short",
    Status.MISSING: "signed footage was cut out",
    Status.OUT_OF_ORDER: "some footage is repeated or out of order",
    Status.OTHER_VIDEO: "some footage comes from another signed video",
    Status.OTHER_KEY: "some footage is marked with another key",
}
_CHECKED = (
    "The signature over the message, in every verified span.",
    "That the pictures in those spans look like the signed ones.",
    "The order, speed and continuity of the spans.",
)
_NOT_CHECKED = (
    wording.SOUND,
    "Changes too small for the fingerprint, such as fine detail or small text.",
    wording.TRUTH,
)


def _is_whole(spans: Sequence[Span]) -> bool:
    """The one condition for VERIFIED, stated on the finished timeline so that it is easy to audit."""
    return (
        bool(spans)
        and all(span.status is Status.VERIFIED and span.index is not None for span in spans)
        and all(b.start == a.end and b.index == (a.index or 0) + 1 for a, b in pairwise(spans))
    )


def _not_verified(report: Report, findings: Sequence[Finding], main: Finding | None) -> Report:
    statuses = {span.status for span in report.spans}
    if main and main.signer and Status.ALTERED in statuses:
        return replace(
            wording.refusal(report, Reason.PICTURES_DIFFER),
            key_id=main.signer.key_id,
            key_name=main.signer.name,
        )
    if not main and findings:
        return wording.other_key(report, findings[0].statement.key_id)
    return wording.refusal(report, Reason.TOO_DAMAGED if Status.DAMAGED in statuses else Reason.NO_MARK)


def conclude(timeline: Timeline, findings: Sequence[Finding], duration: float, caveats: bool) -> Report:
    spans, main = timeline.spans, timeline.main
    geometry = (main or findings[0]).geometry if findings else None
    report = replace(
        wording.blank(MODE, duration), spans=spans, alignment=geometry.alignment() if geometry else None
    )
    verified = [span for span in spans if span.status is Status.VERIFIED]
    if not (verified and main and main.signer):
        return _not_verified(report, findings, main)
    statement = main.statement
    report = replace(
        report,
        message=statement.message,
        key_id=main.signer.key_id,
        key_name=main.signer.name,
        video_id=statement.video_id.hex(),
        signed_spans=statement.count,
        checked=_CHECKED,
        not_checked=_NOT_CHECKED,
    )
    if caveats or not _is_whole(spans):
        faults = [words for status, words in _FAULTS.items() if any(s.status is status for s in spans)]
        faults += ["a player may not show what was checked"] * caveats
        seconds = sum(span.end - span.start for span in verified)
        return replace(
            report,
            verdict=Verdict.PARTLY_VERIFIED,
            reason_code=Reason.PARTIAL,
            reason=f"{seconds:.1f} of {duration:.1f} seconds show what was signed, "
            f"but {', and '.join(faults)}.",
            advice="Rely only on the verified spans, and ask the signer for the original.",
        )
    report = replace(report, verdict=Verdict.VERIFIED, advice="")
    if len(spans) == statement.count:
        return replace(report, reason_code=Reason.COMPLETE, reason="The whole video shows what was signed.")
    first = (spans[0].index or 0) * statement.seconds
    return replace(
        report,
        reason_code=Reason.EXCERPT,
        excerpt=True,
        reason=f"This is an excerpt: it shows seconds {first:.1f} to {first + duration:.1f} "
        f"of a signed video of {statement.count * statement.seconds:.1f} seconds, and the rest is not here.",
    )
