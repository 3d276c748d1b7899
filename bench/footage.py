"""Short videos as lists of frames, to be edited in memory. No re-encode follows, which favours the forger."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from phasesign._keys import check_signature
from phasesign._media.reading.source import open_source
from verifier_core import Frame, PublicKey, Report, Verifier
from verifier_core._toolkit import Integers, Real

from .ffmpeg import ffmpeg


def load(video: Path) -> list[Frame]:
    return [
        replace(frame, luma=frame.luma.copy(), cb=frame.cb.copy(), cr=frame.cr.copy())
        for frame in (picture.frame for picture in open_source(video).pictures())
    ]


def load_like(video: Path, model: Sequence[Frame]) -> list[Frame]:
    """Other footage, stretched and looped to the size and timing of `model`."""
    rows, columns = model[0].luma.shape
    options = shlex.split(f"-vf scale={columns}:{rows} -frames:v {len(model)} -pix_fmt yuv420p -f rawvideo -")
    raw = np.frombuffer(ffmpeg("-stream_loop", -1, "-i", video, *options), np.uint8).reshape(len(model), -1)
    lumas = raw[:, : rows * columns].reshape(-1, rows, columns)
    chromas = raw[:, rows * columns :].reshape(-1, 2, rows // 2, columns // 2)
    return [
        replace(frame, luma=y, cb=c[0], cr=c[1]) for frame, y, c in zip(model, lumas, chromas, strict=True)
    ]


def clipped(plane: Real) -> Integers:
    samples: Integers = np.clip(plane, 0, 255).astype(np.uint8)
    return samples


def between(frames: Sequence[Frame], start: float, end: float) -> list[Frame]:
    return [frame for frame in frames if start - 1e-6 <= frame.time < end - 1e-6]


def joined(*parts: Iterable[Frame]) -> list[Frame]:
    """One after another, each frame keeping its duration."""
    frames, time = [], 0.0
    for part in parts:
        for frame in part:
            frames.append(replace(frame, time=time))
            time += frame.duration
    return frames


def luma_psnr(first: Iterable[Frame], second: Iterable[Frame]) -> float:
    errors = [
        np.square(a.luma - b.luma.astype(np.float32)).mean() for a, b in zip(first, second, strict=True)
    ]
    return float(10 * np.log10(255**2 / max(np.mean(errors), 1e-5)))


def verify_frames(frames: Iterable[Frame], key: PublicKey, manifest: str | None = None) -> Report:
    verifier = Verifier([key], check_signature, manifest=manifest)
    for frame in frames:
        verifier.feed(frame)
    return verifier.finish()
