"""The edits that must never be VERIFIED, and how small an edit can be and still be caught."""

import json
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

import phasesign
from phasesign._media.reading.source import open_source
from verifier_core import Frame

from .ffmpeg import QUICK_X264, ffmpeg
from .footage import between, joined, load, luma_psnr, verify_frames
from .forgeries import Forger
from .outcome import is_located, outcome
from .sent import SentSpan
from .workspace import KEY, MESSAGE, Clip, Result, Variant

FAINT_RMS = 8.0  # 30 dB
EVERYWHERE = (0.0, np.inf)
_HALVED_FROM = 480  # pixels; half of a smaller picture may be too small to sign


@dataclass(frozen=True)
class Edit:
    frames: Callable[[], Iterable[Frame]]
    where: tuple[float, float] = EVERYWHERE
    """The seconds of the result that were touched."""
    manifest: str | None = None


def picture_edits(forger: Forger, signer: phasesign.Signer) -> dict[str, Edit]:
    source = open_source(forger.signed_file)
    end, columns, rows = source.measure_duration(), source.width, source.height
    as_paper = {"phasesign": 1, "mode": "paper", "nonce": "00" * 16, "message_length": 32, "run_frames": 30}

    def signed_as_paper(span: SentSpan) -> SentSpan:
        body = span.statement.signed_bytes().partition(b"\0")[2]
        return replace(span, signature=signer.sign(b"phasesign paper 1\0" + body))

    def with_a_foreign_second(at: float) -> list[Frame]:
        head, tail = between(forger.signed, 0, at), between(forger.signed, at, np.inf)
        return joined(head, between(forger.foreign, 0, 1), tail)

    return {
        "signed chroma under other luma": Edit(forger.foreign_luma),
        "payload embedded in other footage": Edit(lambda: forger.embedded_afresh(forger.foreign)),
        "the same, with a 30 dB overlay": Edit(lambda: forger.embedded_afresh(forger.overlaid(FAINT_RMS))),
        "one second swapped, mark kept": Edit(lambda: forger.patched(1, 1.5, 2.5), (1.5, 2.5)),
        "a ninth replaced, mark kept": Edit(lambda: forger.patched(1 / 9)),
        "a ninth replaced for one second": Edit(lambda: forger.patched(1 / 9, 1.5, 2.5), (1.5, 2.5)),
        "a second inserted": Edit(lambda: with_a_foreign_second(1.5), (1.5, 2.5)),
        "a second appended": Edit(lambda: with_a_foreign_second(np.inf), (end, end + 1)),
        "reversed": Edit(lambda: joined(reversed(forger.signed))),
        "paper signature in a bound mark": Edit(
            lambda: forger.embedded_afresh(forger.source, signed_as_paper)
        ),
        "bound mark with a paper manifest": Edit(
            lambda: forger.signed,
            manifest=json.dumps(as_paper | {"width": columns, "height": rows, "run_ms": 1000}),
        ),
    }


def order_edits(
    signed: Callable[[], Sequence[Frame]], twin: Callable[[], Sequence[Frame]]
) -> dict[str, Edit]:
    """For 12 s in three spans. `twin` gives the same footage and message, signed again."""

    def spans(*indexes: int) -> list[Frame]:
        return joined(*(between(signed(), 4 * index, 4 * index + 4) for index in indexes))

    return {
        "a span cut out": Edit(partial(spans, 0, 2), (4, 4)),
        "a span repeated": Edit(partial(spans, 0, 1, 1, 2), (4, 12)),
        "spans reordered": Edit(partial(spans, 0, 2, 1), (4, 12)),
        "spans of two videos joined": Edit(lambda: joined(spans(0, 1), between(twin(), 8, 12)), (8, 12)),
    }


def _small_edits(forger: Forger) -> dict[str, Edit]:
    def foreign_frames(count: int) -> Iterable[Frame]:
        frames = between(forger.signed, 1.5, np.inf)
        return forger.patched(1, frames[0].time, frames[count].time)

    def from_later() -> Iterable[Frame]:
        return forger.patched(1, 1.5, 2.5, [*between(forger.source, 2, np.inf), *forger.source])

    return (
        {f"1/{part} of the frame": Edit(partial(forger.patched, 1 / part)) for part in (36, 144, 576, 2304)}
        | {
            f"{count} foreign frame{'s' * (count > 1)}": Edit(partial(foreign_frames, count))
            for count in (4, 1)
        }
        | {"a second from 2 s later in the same video": Edit(from_later)}
        | {f"hue turned {degrees} degrees": Edit(partial(forger.recoloured, degrees)) for degrees in (90, 20)}
        | {"colour removed": Edit(lambda: forger.recoloured(0, 0))}
        | {f"speed x{factor}": Edit(partial(forger.at_speed, factor)) for factor in (0.95, 1.05, 1.02)}
    )


def overlay_of_any_strength(forger: Forger) -> Result:
    frames = forger.overlaid()
    checked = _checked(Edit(lambda: forger.embedded_afresh(frames)), lambda: np.inf)
    return checked | {"psnr": luma_psnr(frames, forger.foreign)}


def _checked(edit: Edit, span_seconds: Callable[[], float]) -> Result:
    report = verify_frames(edit.frames(), KEY.public_key, edit.manifest)
    return outcome(report) | {"located": is_located(report, edit.where, span_seconds())}


def _measures(
    edits: Mapping[str, Edit], span_seconds: Callable[[], float]
) -> dict[str, Callable[[], Result]]:
    return {name: partial(_checked, edit, span_seconds) for name, edit in edits.items()}


def _twelve_seconds(clip: Clip, name: str) -> list[Frame]:
    """Benchmark form has no middle span to lose, so the clip is looped, at half size for speed."""
    smaller = ",scale=trunc(iw/4)*2:-2" * (min(open_source(clip.source).upright_size) >= _HALVED_FROM)
    options = shlex.split(f"-t 12 -vf fps=25{smaller} {QUICK_X264} -crf 16")
    looped = clip.file(
        "looped.mp4", lambda path: ffmpeg("-stream_loop", -1, "-i", clip.source, *options, path)
    )

    def sign(path: Path) -> None:
        with path.open("wb") as file:
            phasesign.sign(looped, file, key=KEY, message=MESSAGE, preset="veryfast", survive=())

    return load(clip.file(name, sign))


def tampering(clip: Clip, variant: Variant, other: Clip) -> Result:
    signed = clip.signed(variant)
    if signed is None:
        return {}
    forger = Forger(signed, clip.source, other.source, KEY.public_key)
    twins = (cache(partial(_twelve_seconds, clip, f"{variant.name}.looped-{n}.mp4")) for n in (1, 2))

    def seconds() -> float:
        return forger.spans[0].statement.seconds

    forbidden = _measures(picture_edits(forger, KEY), seconds) | _measures(order_edits(*twins), lambda: 4)
    small = _measures(_small_edits(forger), seconds)
    small["overlay of any strength"] = partial(overlay_of_any_strength, forger)
    prefix = f"{variant.name}.tampering-{other.name}"
    return {"forbidden": clip.rows(prefix, forbidden), "small": clip.rows(prefix, small)}
