"""From FFmpeg's pictures to frames for verifying, and to pictures for signing."""

import math
from collections.abc import Callable, Generator, Iterable
from fractions import Fraction

import av

from phasesign._media.picture import Picture
from phasesign._media.planes import Converter, depth_of, is_full_range, padded_to_even, views
from phasesign._media.repeats import with_repeats
from verifier_core import Frame

from .decoding import Unreadable
from .timing import Clock
from .video_track import MIN_STEP, VideoTrack


def on_clock(
    decoded: Iterable[av.VideoFrame | Unreadable], clock: Clock, time_base: Fraction
) -> Generator[av.VideoFrame | Unreadable, None, None]:
    """The same pictures, with `pts` counting from the first frame."""
    for picture in decoded:
        if not isinstance(picture, Unreadable):
            clock.advance(picture.best_effort_timestamp, picture.duration)
            picture.pts, picture.duration, picture.time_base = clock.now, clock.duration, time_base
        yield picture


def as_frames(
    track: VideoTrack, decoded: Iterable[av.VideoFrame | Unreadable]
) -> Generator[Frame | Unreadable, None, None]:
    """Every frame in its own size and layout."""
    converter = Converter()
    for picture in decoded:
        if isinstance(picture, Unreadable):
            yield picture
        else:
            planar = converter.to_planar(picture)
            yield _frame(track, planar, picture.pts or 0, picture.duration, track.stream_time_base)


def as_pictures(
    track: VideoTrack, decoded: Iterable[av.VideoFrame], least_end: Callable[[], float] = float
) -> Generator[Picture, None, None]:
    """Every picture as 4:2:0 of the track's size, each lasting until the next.

    The last one stays until `least_end()` seconds, if it would end before.
    """
    pictures = _fitted(track, decoded, least_end)
    return with_repeats(pictures, track.longest_frame, track.picture_rate, track.time_base)


def _fitted(
    track: VideoTrack, decoded: Iterable[av.VideoFrame], least_end: Callable[[], float]
) -> Generator[Picture, None, None]:
    converter, time_base = Converter(), track.time_base
    scale, min_step = int(track.stream_time_base / time_base), math.ceil(MIN_STEP / time_base)

    def picture(stored: av.VideoFrame, tick: int, end: int) -> Picture:
        fitted = converter.to_yuv420(stored, track.stored_size, track.bit_depth, full_range=track.full_range)
        if track.stored_size != (track.width, track.height):
            fitted = padded_to_even(fitted)
        return Picture(_frame(track, fitted, tick, end - tick, time_base), tick, end - tick, fitted)

    held, tick, end = None, 0, 0
    before, after = track.held_ticks
    for stored in decoded:
        start = (stored.pts or 0) * scale + before
        following = 0 if held is None else max(start, tick + min_step)
        if held is not None:
            yield picture(held, tick, following)
        held, tick, end = stored, following, start + stored.duration * scale
    if held is not None:
        yield picture(held, tick, max(end + after, tick + min_step, int(least_end() / time_base)))


def _frame(track: VideoTrack, picture: av.VideoFrame, tick: int, ticks: int, time_base: Fraction) -> Frame:
    luma, cb, cr = views(picture)
    return Frame(
        time=tick * time_base.numerator / time_base.denominator,
        duration=ticks * time_base.numerator / time_base.denominator,
        luma=luma,
        cb=cb,
        cr=cr,
        bit_depth=depth_of(picture.format.name),
        full_range=is_full_range(picture),
        rotation=track.rotation,
        flip=track.flip,
        pixel_aspect=track.pixel_aspect,
    )
