"""The measurements that can be made on one clip. Each gets the clip, how to sign it, and a second clip."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import phasesign
from phasesign._media.reading.source import open_source

from . import screen
from .reading import needed_manifest, read
from .workspace import KEY, Clip, Result, Variant

ANGLES = (0.25, 0.5, 1.0, 1.5, 2.0)


def _after(channel: str, clip: Clip, signed: Path) -> Result:
    return read(clip.copy_of(signed, channel), signed)


def robustness(clip: Clip, variant: Variant, _other: Clip, channels: Sequence[str]) -> Result:
    signed = clip.signed(variant)
    measures = {channel: partial(_after, channel, clip, signed) for channel in channels} if signed else {}
    return {"signing": clip.signing(variant), "cells": clip.rows(variant.name, measures)}


def rotation(clip: Clip, variant: Variant, _other: Clip) -> Result:
    """Paper modes only: the sweep with the blind search on and off."""
    signed = clip.signed(variant)
    if signed is None:
        return {}
    cells = {}
    for angle in ANGLES:
        copy = clip.copy_of(signed, f"rotate{angle:g}", f"-vf rotate={angle}*PI/180 -c:v libx264 -crf 20")
        cells[f"{angle:g}"] = {
            name: clip.result(f"{copy.stem}.search-{name}", partial(read, copy, signed, search=name == "on"))
            for name in ("on", "off")
        }
    return cells


def layouts(clip: Clip, variant: Variant, other: Clip) -> Result:
    """Run-length against indexed after `fps24`. A clip that is at that rate already would show nothing."""
    if round(open_source(clip.source).frame_rate) == 24:
        return {}
    variants = {"run-length": variant, "indexed": Variant("paper-indexed", psnr=variant.psnr)}
    return {
        name: robustness(clip, each, other, ["fps24"])["cells"].get("fps24")
        for name, each in variants.items()
    }


def recording(clip: Clip, variant: Variant, _other: Clip, controls: Sequence[Clip]) -> Result:
    """For the clips in `controls`, the unmarked source is recorded and checked as well."""
    signed = clip.signed(variant)
    if signed is None:
        return {}
    copy = clip.file(f"{variant.name}.screen.mp4", partial(screen.record, signed))
    result = {"signed": clip.result(copy.stem, partial(read, copy, signed))}
    if clip in controls:
        unmarked = clip.file("source.screen.mp4", partial(screen.record, clip.source))
        report = phasesign.verify(unmarked, keys=[KEY.public_key], manifest=needed_manifest(signed))
        result["unmarked"] = {"verdict": report.verdict}
    return result
