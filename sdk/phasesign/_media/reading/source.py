"""A video file as the verifier and the signer read it."""

import math
import os
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice
from typing import BinaryIO

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from phasesign._media.picture import Picture
from phasesign._media.planes import Converter, depth_of, is_full_range, padded_to_even, views
from phasesign._media.prefetch import prefetch
from phasesign._media.repeats import raised_rate, with_repeats
from verifier_core import Frame, VideoError
from verifier_core._toolkit import Contents, aspect_as_shown, check_duration, check_picture_size

from .decoding import DECODING_TIME_FORMATS, TIMED_FORMATS, Unreadable, decode, format_of, read_packets
from .headers import break_offset, contents_of
from .look import Look, losses, read_look
from .opening import (
    Input,
    checked_input,
    name_of,
    open_container,
    still_image_error,
    video_tracks,
)
from .sound import is_playable
from .timing import Clock, is_steady, last_frame_of_mp4, presentation_order, usual_frame_rate

__all__ = ["Picture", "Source", "Unreadable", "open_source", "prefetch"]

# The least time between two signed pictures: Matroska cannot tell closer ones apart.
_MIN_STEP = Fraction(1, 1000)
_PROBED_PACKETS = 24
_CROP_NOT_KEPT = "The container's crop rectangle is not kept, so the edges that it hides will show."
_ADVICE_FOR_DAMAGE = "Use an undamaged copy, or re-encode this one first."


@dataclass(frozen=True, kw_only=True)
class Source:
    """Holds no open file. Each pass opens its own, so passes over a path may run side by side."""

    file: Input
    format_name: str
    stream_index: int
    stored_size: tuple[int, int]
    """Width and height of the first picture."""
    look: Look
    frame_rate: Fraction
    """The usual rate; single frames may differ."""
    steady: bool
    stream_time_base: Fraction
    first_stamp: int | None
    """The file's own timestamp of the first shown frame."""
    last_frame: tuple[int, int] | None
    """Its timestamp and duration, where the packet's own duration is wrong."""
    duration_hint: float | None
    demuxed_video_tracks: int
    picture_losses: tuple[str, ...]

    demuxed_sound_tracks: int
    has_playable_sound: bool
    held: tuple[float, float] = (0.0, 0.0)
    """Seconds by which `pictures` begin earlier with the first picture, and end later with the last."""
    longest_frame: float = math.inf
    """In `pictures`, one that lasts more seconds is repeated."""
    sound_is_damaged: bool = False
    """If so, it is converted instead of copied."""

    @property
    def picture_rate(self) -> Fraction:
        """The usual rate of `pictures`."""
        return raised_rate(self.frame_rate, self.longest_frame)

    @property
    def held_ticks(self) -> tuple[int, int]:
        return int(self.held[0] / self.time_base), int(self.held[1] / self.time_base)

    @property
    def exact_origin(self) -> Fraction:
        """The file's own time, in seconds, at which `pictures` begin."""
        return (self.first_stamp or 0) * self.stream_time_base - self.held_ticks[0] * self.time_base

    @property
    def origin(self) -> float:
        return float(self.exact_origin)

    @cached_property
    def contents(self) -> Contents:
        """Read on first use, because that may take a walk over the whole file."""
        return contents_of(self.file, self.format_name)

    @property
    def extra_video_tracks(self) -> int:
        """How many other tracks a player could show in place of this one."""
        return max(self.demuxed_video_tracks, self.contents.video_tracks) - 1

    @property
    def hidden_pixels(self) -> tuple[float, float]:
        """Columns and rows that the container tells players to crop away."""
        return self.contents.hidden_pixels

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the pictures for signing lack. `Track.write` repeats these."""
        return (*self.picture_losses, *[_CROP_NOT_KEPT] * (max(self.hidden_pixels) >= 1))

    @property
    def width(self) -> int:
        return self.stored_size[0] + self.stored_size[0] % 2

    @property
    def height(self) -> int:
        return self.stored_size[1] + self.stored_size[1] % 2

    @property
    def rotation(self) -> int:
        return self.look.rotation

    @property
    def flip(self) -> bool:
        return self.look.flip

    @property
    def pixel_aspect(self) -> float:
        return float(self.look.pixel_aspect)

    @property
    def upright_size(self) -> tuple[int, int]:
        """`width` and `height` once the picture is turned for display."""
        return (self.height, self.width) if self.rotation % 180 else (self.width, self.height)

    @property
    def display_aspect(self) -> float:
        return aspect_as_shown(self.width, self.height, self.pixel_aspect, self.rotation)

    @property
    def bit_depth(self) -> int:
        return self.look.bit_depth

    @property
    def full_range(self) -> bool:
        return self.look.full_range

    @property
    def has_alpha(self) -> bool:
        """Whether a player could hide parts of the pictures, which `frames` gives without their alpha."""
        return self.look.has_alpha

    @property
    def time_base(self) -> Fraction:
        """Seconds per tick of a `Picture`: the file's own, divided until a millisecond can be counted."""
        return self.stream_time_base / math.ceil(self.stream_time_base / _MIN_STEP)

    def measure_duration(self) -> float:
        """Seconds from the first frame's start to the last one's end. Decodes only untimed formats."""
        clock = Clock(self.stream_time_base, self.frame_rate, self.last_frame)
        if self.format_name in TIMED_FORMATS and self.first_stamp is not None:
            with open_container(self.file) as container:
                items = read_packets(container, self._stream(container))
                packets = (item for item in items if not isinstance(item, Unreadable))
                started = False
                for stamp, duration in presentation_order(packets, self.stream_time_base):
                    if started := started or stamp >= self.first_stamp:
                        clock.advance(stamp, duration)
            ticks = clock.now + clock.duration
        else:
            ticks = max((p.pts or 0) + p.duration for p in self.decoded() if not isinstance(p, Unreadable))
        seconds = float(ticks * self.stream_time_base) + sum(self.held)
        check_duration(seconds)
        return seconds

    def frames(self) -> Generator[Frame | Unreadable, None, None]:
        """Every frame in its own size and layout, for verifying."""
        converter = Converter()
        with closing(self.decoded()) as pictures:
            for picture in pictures:
                if isinstance(picture, Unreadable):
                    yield picture
                    continue
                planar = converter.to_planar(picture)
                yield self._frame(planar, picture.pts or 0, picture.duration, self.stream_time_base)

    def pictures(self) -> Generator[Picture, None, None]:
        """Every picture as 4:2:0 of `width` by `height`, each lasting until the next, for signing."""
        with closing(self._pictures()) as pictures:
            yield from with_repeats(pictures, self.longest_frame, self.picture_rate, self.time_base)

    def _pictures(self) -> Generator[Picture, None, None]:
        converter = Converter()
        time_base = self.time_base
        scale, min_step = int(self.stream_time_base / time_base), math.ceil(_MIN_STEP / time_base)

        def picture(decoded: av.VideoFrame, tick: int, end: int) -> Picture:
            fitted = converter.to_yuv420(
                decoded, self.stored_size, self.bit_depth, full_range=self.full_range
            )
            if self.stored_size != (self.width, self.height):
                fitted = padded_to_even(fitted)
            return Picture(self._frame(fitted, tick, end - tick, time_base), tick, end - tick, fitted)

        held, tick, end = None, 0, 0
        before, after = self.held_ticks
        with closing(self.decoded()) as pictures:
            for decoded in pictures:
                if isinstance(decoded, Unreadable):
                    raise VideoError(
                        f"{name_of(self.file)} is damaged near {float(end * time_base):.1f} s: "
                        f"{decoded.reason}.",
                        _ADVICE_FOR_DAMAGE,
                    )
                start = (decoded.pts or 0) * scale + before
                following = 0 if held is None else max(start, tick + min_step)
                if held is not None:
                    yield picture(held, tick, following)
                held, tick, end = decoded, following, start + decoded.duration * scale
        if held is not None:
            yield picture(held, tick, max(end + after, tick + min_step))

    def decoded(self, start: float = 0.0) -> Generator[av.VideoFrame | Unreadable, None, None]:
        """FFmpeg's pictures, with `pts` counting from the first frame, from `start` or somewhat before."""
        if start > 0 and self.format_name in TIMED_FORMATS and self.first_stamp is not None:
            # Without an index a seek lands between keyframes, and the first picture comes too late.
            for lead in (0, 2, 12):
                if lead >= start:
                    break
                with closing(self._decoded(start - lead)) as pictures:
                    first = next(pictures, None)
                    if isinstance(first, av.VideoFrame) and first.time <= start + 1e-6:
                        yield first
                        yield from pictures
                        return
        yield from self._decoded(None)

    def _decoded(self, seek: float | None) -> Generator[av.VideoFrame | Unreadable, None, None]:
        time_base = self.stream_time_base
        break_at = break_offset(self.file, self.format_name) if seek is None else None
        with open_container(self.file) as container:
            stream = self._stream(container)
            clock = Clock(
                time_base, self.frame_rate, self.last_frame, None if seek is None else self.first_stamp
            )
            if seek is not None:
                try:
                    container.seek((self.first_stamp or 0) + round(seek / time_base), stream=stream)
                except av.FFmpegError:
                    return
            seconds_per_tick = float(time_base)
            for picture in decode(stream, read_packets(container, stream, break_at)):
                if not isinstance(picture, Unreadable):
                    clock.advance(picture.best_effort_timestamp, picture.duration)
                    check_duration(clock.now * seconds_per_tick)
                    picture.pts, picture.duration, picture.time_base = clock.now, clock.duration, time_base
                yield picture

    def _stream(self, container: InputContainer) -> VideoStream:
        for stream in container.streams.video:
            if stream.index == self.stream_index and stream.codec_context is not None:
                return stream
        raise VideoError(f"{name_of(self.file)} changed while it was being read.", "Try again.")

    def _frame(self, picture: av.VideoFrame, tick: int, ticks: int, time_base: Fraction) -> Frame:
        luma, cb, cr = views(picture)
        return Frame(
            time=tick * time_base.numerator / time_base.denominator,
            duration=ticks * time_base.numerator / time_base.denominator,
            luma=luma,
            cb=cb,
            cr=cr,
            bit_depth=depth_of(picture.format.name),
            full_range=is_full_range(picture),
            rotation=self.look.rotation,
            flip=self.look.flip,
            pixel_aspect=self.pixel_aspect,
        )


def open_source(file: str | os.PathLike[str] | BinaryIO) -> Source:
    """Reads the headers and the first picture. A file object is read from its start and left open."""
    checked = checked_input(file)
    with open_container(checked) as container:
        stream = _playable_track(checked, container)
        check_picture_size(stream.codec_context.width, stream.codec_context.height)
        time_base = stream.time_base or Fraction(1, av.time_base)
        hint = _stated_duration(container, stream, time_base)
        check_duration(hint or 0)

        packets = read_packets(container, stream)
        head = list(islice(packets, _PROBED_PACKETS))
        first = _first_picture(checked, decode(stream, chain(head, packets), threaded=False))
        if len(head) == 1 and break_offset(checked, format_of(container)) is None:
            raise still_image_error(checked)
        whole_mp4 = format_of(container) == "mov" and break_offset(checked, "mov") is None
        timed = format_of(container) in TIMED_FORMATS
        stamps = [p.pts for p in head if timed and not isinstance(p, Unreadable) and p.pts is not None]
        frame_rate = usual_frame_rate(stream, stamps, time_base)
        return Source(
            file=checked,
            format_name=format_of(container),
            stream_index=stream.index,
            stored_size=(first.width, first.height),
            look=read_look(stream, first),
            frame_rate=frame_rate,
            steady=is_steady(stream, frame_rate),
            stream_time_base=time_base,
            first_stamp=stream.start_time
            if format_of(container) in DECODING_TIME_FORMATS
            else first.best_effort_timestamp,
            last_frame=last_frame_of_mp4(container, stream) if whole_mp4 else None,
            duration_hint=hint,
            demuxed_sound_tracks=len(container.streams.audio),
            has_playable_sound=any(map(is_playable, container.streams.audio)),
            demuxed_video_tracks=len(video_tracks(container)),
            picture_losses=tuple(losses(stream, first)),
        )


def _playable_track(file: Input, container: InputContainer) -> VideoStream:
    tracks = video_tracks(container)
    if not tracks:
        what = "has sound but no video" if container.streams.audio else "has no video track"
        raise VideoError(f"{name_of(file)} {what}.", "Give a file with moving pictures.")
    if tracks[0].codec_context is None:
        raise VideoError(
            f"{name_of(file)} is encrypted or in a video codec that cannot be decoded.",
            "Export it as H.264, HEVC, VP9 or AV1.",
        )
    return tracks[0]


def _stated_duration(container: InputContainer, stream: VideoStream, time_base: Fraction) -> float | None:
    if stream.duration and stream.duration > 0:
        return float(stream.duration * time_base)
    if container.duration and container.duration > 0:
        return container.duration / av.time_base
    return None


def _first_picture(file: Input, pictures: Iterator[av.VideoFrame | Unreadable]) -> av.VideoFrame:
    for picture in pictures:
        if not isinstance(picture, Unreadable):
            return picture
    raise VideoError(
        f"{name_of(file)} holds no picture that can be decoded: it is truncated, damaged or encrypted, "
        "or only points to other files.",
        "Use a whole, self-contained copy.",
    )
