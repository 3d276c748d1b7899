"""Read one copy: its verdict, its raw bit accuracy, and the verdict under a wrong key."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from phasesign._keys import check_signature
from phasesign._media.reading.source import open_source
from phasesign._verifying.probe import Probe, wrong_bits
from phasesign._verifying.verify import read_manifest
from verifier_core import Frame, Verifier
from verifier_core._toolkit import (
    NEEDED_INFORMATION,
    SHEETS,
    Bits,
    Manifest,
    Quality,
    SpanReader,
    acquisition,
    quality,
)

from .workspace import KEY, WRONG_KEY, Result


def needed_manifest(signed: Path) -> bytes | None:
    """Mode `bound` is always measured without one."""
    manifest = read_manifest(signed, None)
    return manifest if manifest and Manifest.parse(manifest).mode != "bound" else None


def feed_all(video: Path, *verifiers: Verifier) -> None:
    for item in open_source(video).frames():
        for verifier in verifiers:
            verifier.feed(item) if isinstance(item, Frame) else verifier.mark_unreadable()


@lru_cache(maxsize=4)
def _sent(signed: Path) -> tuple[list[Bits], float]:
    """The bits of each span of the signed file itself, and a span's length."""
    probe = Probe([KEY.public_key], needed_manifest(signed))
    feed_all(signed, probe)
    duration, reader = probe.finish().duration, probe.reader
    if isinstance(reader, SpanReader):
        spans = sorted(reader.findings, key=lambda finding: finding.statement.index)
        return [finding.decoded.signs for finding in spans], spans[0].statement.seconds
    assert reader.payload
    return [reader.payload.to_bits()], duration


def _qualities(reader: SpanReader, sent: list[Bits], seconds: float) -> list[Quality]:
    """A span that was not found is read where it was signed."""
    found = {finding.statement.index: finding.decoded.quality for finding in reader.findings}
    for index in set(range(len(sent))) - set(found):
        slots = acquisition.read_slots(
            reader._window.sheets(SHEETS, index * seconds, seconds), SHEETS, reader._geometry
        )
        found[index] = quality(slots, sent[index], NEEDED_INFORMATION)
    return list(found.values())


def read(copy: Path, signed: Path, *, search: bool = True) -> Result:
    manifest = needed_manifest(signed)
    probe = Probe([KEY.public_key], manifest, search=search)
    control = Verifier([WRONG_KEY.public_key], check_signature, manifest=manifest)
    feed_all(copy, probe, control)
    report, (sent, seconds) = probe.finish(), _sent(signed)
    result = {
        "verdict": report.verdict,
        "whole": report.verified and not report.excerpt,
        "statuses": [span.status for span in report.spans],
        "alignment": report.to_dict()["alignment"],
        "wrong_key_accepted": control.finish().verdict != "NOT VERIFIED",
    }
    if not isinstance(probe.reader, SpanReader):
        return result | {"bit_accuracy": 1 - float(wrong_bits(probe.reader, sent[0]).mean())}
    qualities = _qualities(probe.reader, sent, seconds)
    return result | {
        "bit_accuracy": float(np.mean([quality.bit_accuracy for quality in qualities])),
        "margin_db": min(quality.margin_db for quality in qualities),
    }
