"""The edits that must never be VERIFIED, and how small an edit can be and still be caught."""

import json
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import phasesign
from verifier_core import Frame, Report, Status
from verifier_core._toolkit import Finding, Real, payload, slot_signs

from .ffmpeg import QUICK_X264, ffmpeg
from .footage import between, joined, load, load_like, verify_frames
from .forgeries import Forger
from .workspace import KEY, MESSAGE, Clip, Result, Variant

FAINT_RMS = 8.0  # 30 dB
EVERYWHERE = (0.0, np.inf)


@dataclass(frozen=True)
class Edit:
    frames: Callable[[], Iterable[Frame]]
    where: tuple[float, float] = EVERYWHERE
    """The seconds of the result that were touched."""
    manifest: str | None = None


def picture_edits(forger: Forger, signer: phasesign.Signer) -> dict[str, Edit]:
    signed, foreign = forger.signed, forger.foreign
    end = signed[-1].time + signed[-1].duration
    second = between(foreign, 0, 1)
    head, tail = between(signed, 0, 1.5), between(signed, 1.5, np.inf)
    rows, columns = signed[0].luma.shape
    as_paper = {"phasesign": 1, "mode": "paper", "nonce": "00" * 16, "message_length": 32, "run_frames": 30}

    def signed_as_paper(span: Finding) -> Real:
        assert isinstance(span.statement, payload.Statement)
        body = span.statement.signed_bytes().partition(b"\0")[2]
        return slot_signs(payload.to_bits(span.statement, signer.sign(b"phasesign paper 1\0" + body)))

    return {
        "signed chroma under other luma": Edit(forger.foreign_luma),
        "payload embedded in other footage": Edit(lambda: forger.embedded_afresh(foreign)),
        "the same, with a 30 dB overlay": Edit(lambda: forger.embedded_afresh(forger.overlaid(FAINT_RMS)[0])),
        "one second swapped, mark kept": Edit(lambda: forger.patched(1, 1.5, 2.5), (1.5, 2.5)),
        "a ninth replaced, mark kept": Edit(lambda: forger.patched(1 / 9)),
        "a ninth replaced for one second": Edit(lambda: forger.patched(1 / 9, 1.5, 2.5), (1.5, 2.5)),
        "a second inserted": Edit(lambda: joined(head, second, tail), (1.5, 2.5)),
        "a second appended": Edit(lambda: joined(signed, second), (end, end + 1)),
        "reversed": Edit(lambda: joined(reversed(signed))),
        "paper signature in a bound mark": Edit(
            lambda: forger.embedded_afresh(forger.source, signed_as_paper)
        ),
        "bound mark with a paper manifest": Edit(
            lambda: signed, manifest=json.dumps(as_paper | {"width": columns, "height": rows, "run_ms": 1000})
        ),
    }


def order_edits(signed: Sequence[Frame], twin: Sequence[Frame]) -> dict[str, Edit]:
    """For 12 s in three spans. `twin` is the same footage and message, signed again."""
    first, second, third = (between(signed, start, start + 4) for start in (0, 4, 8))
    return {
        "a span cut out": Edit(lambda: joined(first, third), (4, 4)),
        "a span repeated": Edit(lambda: joined(first, second, second, third), (4, 12)),
        "spans reordered": Edit(lambda: joined(first, third, second), (4, 12)),
        "spans of two videos joined": Edit(lambda: joined(first, second, between(twin, 8, 12)), (8, 12)),
    }


def _small_edits(forger: Forger) -> dict[str, Edit]:
    signed = forger.signed
    at = next(index for index, frame in enumerate(signed) if frame.time >= 1.5)
    later = [*between(forger.source, 2, np.inf), *forger.source]
    return (
        {f"1/{part} of the frame": Edit(partial(forger.patched, 1 / part)) for part in (36, 144, 576, 2304)}
        | {
            f"{count} foreign frame{'s' * (count > 1)}": Edit(
                partial(forger.patched, 1, signed[at].time, signed[at + count].time)
            )
            for count in (4, 1)
        }
        | {"a second from 2 s later in the same video": Edit(lambda: forger.patched(1, 1.5, 2.5, later))}
        | {f"hue turned {degrees} degrees": Edit(partial(forger.recoloured, degrees)) for degrees in (90, 20)}
        | {"colour removed": Edit(lambda: forger.recoloured(0, 0))}
        | {f"speed x{factor}": Edit(partial(forger.at_speed, factor)) for factor in (0.95, 1.05, 1.02)}
        | {"overlay of any strength": Edit(lambda: forger.embedded_afresh(forger.overlaid(np.inf)[0]))}
    )


def is_located(report: Report, where: tuple[float, float], span_seconds: float) -> bool:
    """The edit is flagged, and nothing more than a span away from it is."""
    flagged = [span for span in report.spans if span.status is not Status.VERIFIED]
    reach = span_seconds + 0.1
    return any(span.start <= where[1] + 0.1 and span.end >= where[0] - 0.1 for span in flagged) and all(
        span.start >= where[0] - reach and span.end <= where[1] + reach for span in flagged
    )


def _outcomes(edits: Mapping[str, Edit], span_seconds: float) -> Result:
    results = {}
    for name, edit in edits.items():
        report = verify_frames(edit.frames(), KEY.public_key, edit.manifest)
        results[name] = {"verdict": report.verdict, "located": is_located(report, edit.where, span_seconds)}
    return results


def _twelve_seconds(clip: Clip, name: str) -> list[Frame]:
    """Benchmark form has no middle span to lose, so the clip is looped, at half size for speed."""
    options = shlex.split(f"-t 12 -vf fps=25,scale=trunc(iw/4)*2:-2 {QUICK_X264} -crf 16")
    looped = clip.file(
        "looped.mp4", lambda path: ffmpeg("-stream_loop", -1, "-i", clip.source, *options, path)
    )

    def sign(path: Path) -> None:
        with path.open("wb") as file:
            phasesign.sign(looped, file, key=KEY, message=MESSAGE, preset="veryfast", survive=())

    return load(clip.file(name, sign))


def tampering(clip: Clip, variant: Variant, other: Clip) -> Result:
    def measure(signed: Path) -> Result:
        frames = load(signed)
        forger = Forger(frames, load(clip.source), load_like(other.source, frames))
        seconds = forger.spans[0].statement.seconds
        twins = [_twelve_seconds(clip, f"looped.signed-{number}.mp4") for number in (1, 2)]
        return {
            "forbidden": _outcomes(picture_edits(forger, KEY), seconds) | _outcomes(order_edits(*twins), 4),
            "small": _outcomes(_small_edits(forger), seconds),
            "matching_overlay_psnr": forger.overlaid(np.inf)[1],
        }

    signed = clip.signed(variant)
    return clip.result(f"{variant.name}.tampering-{other.name}", partial(measure, signed)) if signed else {}
