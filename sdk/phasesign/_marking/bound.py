"""Mode `bound` for the ladder: every span is a segment."""

import secrets
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from phasesign._base.monitor import Monitor
from phasesign._keys import Signer
from phasesign._media.picture import Picture
from phasesign._media.prefetch import prefetch
from phasesign._media.reading.source import Source
from verifier_core import Frame, LimitError, Report, Status, Verifier
from verifier_core._toolkit import (
    STEPS,
    Integers,
    Real,
    Sketch,
    SpanReader,
    as_stored,
    payload,
    sheets,
    slot_signs,
    turned_shape,
)

from . import informed, rhythm
from .scheme import Shortfall, checked_signature, next_rung
from .strength import Distortion, quantise
from .survey import survey

LADDER = (47.0, 45.0, 43.0, 41.0, 39.0, 37.0, 35.0, 32.0)

# A gate is passed with something in hand, since real platforms differ from it. Less is asked once the mark
# would begin to show.
_SPARE_DB, _SPARE_DB_WHEN_STRONG = 3.5, 0.7
_STRONG_FROM = 41.0
_PREDICTED_SPARE_DB = 5.0
_UNREAD_DB = 4.0
_LEAST_DELIVERED_SHARE = 0.3
_WIDENING, _MOST_WIDENINGS = 2, 3
_SHARE_STEPS = 16
_DURATION_TOLERANCE = 0.02
_ALREADY_MARKED = (
    "The video already carries a phasesign mark. Signing it again may make the old one unreadable."
)
_REPEATS = "Pictures that stay on screen for long are repeated, so that the mark can change under them."


def check_size(source: Source) -> None:
    long_side, short_side = sheets.MIN_PICTURE
    across, down = source.upright_size
    if sheets.is_portrait(source.display_aspect):
        across, down = down, across
    if across < long_side or down < short_side:
        raise LimitError(
            f"The picture is {source.width}x{source.height}, too small to carry a signature; "
            f"the limit is {long_side}x{short_side}.",
            "Scale the video up.",
        )


def span_marks(host: informed.Host, slots: Real, frame: Frame) -> Real:
    """The four sheets for frames like this one: as stored, and each with a mean square of 1."""
    shape = turned_shape(frame.cb.shape, frame)
    portrait = sheets.is_portrait(frame.display_aspect)
    drawn = informed.draw(slots, host.mask, shape[::-1] if portrait else shape)
    return np.stack([as_stored(sheet.T if portrait else sheet, frame) for sheet in drawn])


class SpanPainter:
    """Gives each frame of a span its mix of the sheets. Most frames repeat the one before."""

    def __init__(self, marks: Real, start: float, seconds: float, psnr: float) -> None:
        self._marks, self._start, self._seconds, self._psnr = marks, start, seconds, psnr
        self._latest: tuple[list[float], Integers] | None = None

    def steps_for(self, frame: Frame) -> Integers:
        since = frame.time - self._start
        shares = rhythm.shares(since, since + frame.duration, self._seconds)
        mix = (np.rint(shares * _SHARE_STEPS) / _SHARE_STEPS).tolist()
        if self._latest is None or self._latest[0] != mix:
            pattern = np.zeros(self._marks.shape[1:], np.float32)
            for share, mark in zip(mix, self._marks, strict=True):
                if share:
                    pattern += share * mark
            self._latest = (mix, quantise(pattern, self._psnr, frame.bit_depth))
        return self._latest[1]


class BoundScheme:
    visible_below = 42.0

    def __init__(
        self, source: Source, key: Signer, message: str, psnr: float | None, folder: Path, monitor: Monitor
    ) -> None:
        check_size(source)
        self._source, self._key, self._message, self._monitor = source, key, message, monitor
        self._ladder = LADDER if psnr is None else (psnr,)
        self._video_id = secrets.token_bytes(payload.VIDEO_ID_BYTES)
        measured = source.measure_duration()
        actual = self._survey(measured, folder)
        if abs(actual - measured) > _DURATION_TOLERANCE:
            self._survey(actual, folder)
        if any(span.already_marked for span in self._spans):
            monitor.warn(_ALREADY_MARKED)
        self._widenings = [0] * len(self._spans)
        self._repeating = {
            index for index, span in enumerate(self._spans) if span.delivered_share < _LEAST_DELIVERED_SHARE
        }
        self._payloads = [self._sign(index) for index in range(len(self._spans))]
        self.rungs = [self._predict_rung(index) for index in range(len(self._spans))]

    def _survey(self, duration: float, folder: Path) -> float:
        if duration < sheets.SHORTEST_SPAN_SECONDS:
            raise LimitError(
                f"The video lasts {duration:.2f} s, too short to carry a signature; "
                f"the limit is {sheets.SHORTEST_SPAN_SECONDS} s.",
                "Use a longer clip.",
            )
        count = sheets.span_count(duration)
        self.duration, self._microseconds = duration, round(duration / count * 1e6)
        self.span_seconds = self._microseconds / 1e6
        frames = prefetch(picture.frame for picture in self._source.pictures())
        with closing(self._monitor.watch("analysing", frames, lambda frame: frame.time, duration)) as watched:
            self._spans, actual = survey(watched, count, self.span_seconds, folder)
        return actual

    def _sign(self, index: int) -> bytes:
        """The span's payload, packed."""
        span = self._spans[index]
        layout, motion = (
            min(step + _WIDENING * self._widenings[index], len(STEPS) - 1) for step in span.steps
        )
        statement = payload.Statement(
            video_id=self._video_id,
            key_id=self._key.public_key.key_id,
            count=len(self._spans),
            microseconds=self._microseconds,
            message=self._message,
            index=index,
            sketch=Sketch.of(span.load()[1], layout, motion, span.unrest).to_int(),
        )
        signature = checked_signature(self._key, statement.signed_bytes())
        return np.packbits(payload.to_bits(statement, signature)).tobytes()

    def _signs(self, index: int) -> Real:
        return slot_signs(np.unpackbits(np.frombuffer(self._payloads[index], np.uint8)))

    def _design(self, index: int, rung: float) -> informed.Design:
        """Kept on disk between the prediction and the drawing, so that memory does not grow."""
        span = self._spans[index]
        file = span.file.with_suffix(f".{rung:g}-{self._widenings[index]}.npz")
        if not file.exists():
            np.savez(file, **vars(informed.design(span.load()[0], self._signs(index), rung)))
        with np.load(file) as saved:
            return informed.Design(saved["slots"], float(saved["margin_db"]))

    def _predict_rung(self, index: int) -> float:
        """Skip the rungs at which the picture's own colour would drown the mark."""
        self._monitor.check()
        for rung in self._ladder[:-1]:
            if rung <= _STRONG_FROM or self._design(index, rung).margin_db >= _PREDICTED_SPARE_DB:
                return rung
        return self._ladder[-1]

    def manifest_fields(self) -> dict[str, object]:
        return {"video_id": self._video_id.hex(), "spans": len(self._spans)}

    def segmented(self, pictures: Iterable[Picture]) -> Iterator[tuple[int, Picture]]:
        if self._repeating:
            self._monitor.warn(_REPEATS)
            pictures = rhythm.with_repeats(
                pictures, self._repeating, self.span_seconds, self._source.time_base
            )
        for picture in pictures:
            yield min(int((picture.frame.time + 1e-6) / self.span_seconds), len(self._spans) - 1), picture

    def marked(self, segment: int, pictures: Iterable[Picture], distortion: Distortion) -> Iterator[Picture]:
        painter, psnr = None, self.rungs[segment]
        for picture in pictures:
            frame = picture.frame
            if painter is None:
                marks = span_marks(self._spans[segment].load()[0], self._design(segment, psnr).slots, frame)
                painter = SpanPainter(marks, segment * self.span_seconds, self.span_seconds, psnr)
            yield picture.with_chroma(
                distortion.add(frame.cb, painter.steps_for(frame), frame.bit_depth), frame.cr
            )

    def _spare_db(self, segment: int) -> float:
        rung = self.rungs[segment]
        if rung == self._ladder[-1]:
            return -np.inf
        return _SPARE_DB if rung > _STRONG_FROM else _SPARE_DB_WHEN_STRONG

    def shortfalls(
        self, verifier: Verifier, report: Report, segments: Collection[int], *, gate: bool
    ) -> dict[int, Shortfall]:
        reader = verifier._reader
        assert isinstance(reader, SpanReader)
        found = {
            each.statement.index: each
            for each in reader.findings
            if each.statement.video_id == self._video_id
        }
        verified = {span.index for span in report.spans if span.status is Status.VERIFIED}
        failures = {}
        for segment in segments:
            if segment not in found:
                failures[segment] = Shortfall(_UNREAD_DB)
            elif segment not in verified:
                failures[segment] = Shortfall(pictures_differ=not found[segment].matches)
            elif gate and (missing := self._spare_db(segment) - found[segment].decoded.quality.margin_db) > 0:
                # A stronger mark also clears more of the encoder's dead zone, so a dB of it buys more than
                # a dB.
                failures[segment] = Shortfall(min(missing * 0.8, _UNREAD_DB))
        if not failures and len(segments) == len(self._spans) and not report.verified:
            # Every span is there, but something lies between or after them: blame the spans beside it.
            for span in report.spans:
                if span.status is not Status.VERIFIED:
                    failures[min(int(span.start / self.span_seconds), len(self._spans) - 1)] = Shortfall()
        return failures

    def strengthen(self, segment: int, shortfall: Shortfall) -> bool:
        rung = self.rungs[segment]
        may_repeat = self._spans[segment].has_long_frames and segment not in self._repeating
        if may_repeat and (rung == self._ladder[-1] or rung <= _STRONG_FROM or not shortfall.missing_db):
            self._repeating.add(segment)
            return True
        if shortfall.pictures_differ:
            self._widenings[segment] += 1
            self._payloads[segment] = self._sign(segment)
            return self._widenings[segment] <= _MOST_WIDENINGS
        lower = next_rung(self._ladder, rung, shortfall.missing_db)
        self.rungs[segment] = lower or rung
        return lower is not None
