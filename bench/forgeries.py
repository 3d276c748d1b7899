"""What a forger can do with a video signed in mode `bound`, knowing all of the code but not the key."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from phasesign._marking.bound import SpanPainter, span_marks
from phasesign._marking.informed import Host
from phasesign._marking.strength import Distortion
from phasesign._verifying.probe import Probe
from verifier_core import Frame
from verifier_core._toolkit import (
    COLOUR_BLOCKS,
    LAYOUT_BLOCKS,
    MOTION_BLOCKS,
    SHEETS,
    Finding,
    Integers,
    Real,
    SpanReader,
    cell_centres,
    sheets,
    tents,
)

from .footage import between

_FORGER_PSNR = 36.0  # a forger does not mind if the mark shows


def _clipped(plane: Real) -> Integers:
    clipped: Integers = np.clip(plane, 0, 255).astype(np.uint8)
    return clipped


@dataclass(frozen=True)
class Forger:
    """All three have the same size and timing."""

    signed: Sequence[Frame]
    source: Sequence[Frame]
    """Lets the forger lift the mark off exactly, which is more than a real one can."""
    foreign: Sequence[Frame]

    @cached_property
    def spans(self) -> list[Finding]:
        probe = Probe([], None)
        for frame in self.signed:
            probe.feed(frame)
        probe.finish()
        assert isinstance(probe.reader, SpanReader)
        return sorted(probe.reader.findings, key=lambda finding: finding.start)

    def foreign_luma(self) -> Iterator[Frame]:
        return (replace(own, luma=other.luma) for own, other in zip(self.signed, self.foreign, strict=True))

    def _under_the_mark(self, index: int, picture: Frame) -> Frame:
        own = self.signed[index]
        cb = _clipped(own.cb.astype(np.int16) - self.source[index].cb + picture.cb)
        return replace(own, luma=picture.luma, cb=cb, cr=picture.cr)

    def patched(
        self, area: float, start: float = 0.0, end: float = np.inf, pictures: Sequence[Frame] | None = None
    ) -> Iterator[Frame]:
        """A central share of the frame shows other pictures for a while, and the mark is kept on top."""
        for index, own in enumerate(self.signed):
            if not start <= own.time < end:
                yield own
                continue
            other = self._under_the_mark(index, (pictures or self.foreign)[index])
            planes = [plane.copy() for plane in (own.luma, own.cb, own.cr)]
            for plane, patch in zip(planes, (other.luma, other.cb, other.cr), strict=True):
                rim = [round(side * (1 - area**0.5) / 2) for side in plane.shape]
                box = np.s_[rim[0] : len(plane) - rim[0], rim[1] : plane.shape[1] - rim[1]]
                plane[box] = patch[box]
            yield replace(own, luma=planes[0], cb=planes[1], cr=planes[2])

    def recoloured(self, degrees: float, saturation: float = 1.0) -> Iterator[Frame]:
        turn = np.complex64(saturation * np.exp(1j * np.radians(degrees)))
        for index, frame in enumerate(self.source):
            colour = (frame.cb + np.complex64(1j) * frame.cr - np.complex64(128 + 128j)) * turn + (
                128.5 + 128.5j
            )
            picture = replace(self.signed[index], cb=_clipped(colour.real), cr=_clipped(colour.imag))
            yield self._under_the_mark(index, picture)

    def at_speed(self, factor: float) -> Iterator[Frame]:
        return (replace(f, time=f.time / factor, duration=f.duration / factor) for f in self.signed)

    def embedded_afresh(
        self, pictures: Sequence[Frame], edit: Callable[[Finding], Real] = lambda span: span.decoded.signs
    ) -> Iterator[Frame]:
        """The decoded payloads, put into other pictures."""
        plain = Host(
            np.zeros((SHEETS.count, *sheets.GRID), np.float32), np.full((SHEETS.count, *sheets.GRID), 128)
        )
        for span in self.spans:
            seconds, index = span.statement.seconds, span.statement.index
            marks = span_marks(plain, edit(span), pictures[0])
            painter = SpanPainter(marks, index * seconds, seconds, _FORGER_PSNR)
            for frame in between(pictures, index * seconds, (index + 1) * seconds):
                yield replace(frame, cb=Distortion().add(frame.cb, painter.steps_for(frame), 8))

    def overlaid(self, most_rms: float) -> tuple[list[Frame], float]:
        """The foreign footage under the least overlay that gives every block the signed level.

        The overlay is scaled down where it would exceed `most_rms` levels. Also returns its PSNR on luma.
        """
        bases = {
            name: [_block_basis(side, counts) for side in getattr(self.signed[0], name).shape]
            for name, counts in (
                ("luma", (LAYOUT_BLOCKS, MOTION_BLOCKS)),
                ("cb", (COLOUR_BLOCKS,)),
                ("cr", (COLOUR_BLOCKS,)),
            )
        }
        frames, powers = [], []
        for own, other in zip(self.signed, self.foreign, strict=True):
            planes = []
            for name, (down, across) in bases.items():
                plane = getattr(other, name).astype(np.float32)
                terms = down.T @ (getattr(own, name) - plane) @ across
                rms = float(np.sqrt((terms**2).sum() / plane.size)) + 1e-9
                planes.append(_clipped(plane + 0.5 + down @ (terms * min(1, most_rms / rms)) @ across.T))
                powers += [min(rms, most_rms) ** 2] * (name == "luma")
            frames.append(replace(other, luma=planes[0], cb=planes[1], cr=planes[2]))
        return frames, float(10 * np.log10(255**2 / np.mean(powers)))


def _block_basis(side: int, counts: Sequence[int]) -> Real:
    """(side, blocks): orthonormal, and spanning the fingerprint's weights along one axis."""
    basis: Real = np.linalg.qr(np.vstack([tents(cell_centres(side), 1 / side, count) for count in counts]).T)[
        0
    ]
    return basis
