"""What the benchmark keeps of a report."""

from verifier_core import Report, Status

from .workspace import Result


def outcome(report: Report) -> Result:
    return {
        "verdict": report.verdict,
        "whole": report.verified and not report.excerpt,
        "sound": report.sound,
        "statuses": [span.status for span in report.spans],
        "differs": [list(span.differs) for span in report.spans],
    }


def is_located(report: Report, where: tuple[float, float], span_seconds: float) -> bool:
    """The edit is flagged, and nothing more than a span away from it is."""
    flagged = [span for span in report.spans if span.status is not Status.VERIFIED]
    reach = span_seconds + 0.1
    return any(span.start <= where[1] + 0.1 and span.end >= where[0] - 0.1 for span in flagged) and all(
        span.start >= where[0] - reach and span.end <= where[1] + reach for span in flagged
    )
