"""Check a video while it arrives."""

from collections.abc import Callable
from contextlib import closing

from phasesign._base.monitor import Monitor
from phasesign._media.reading.pipe import Pipe
from verifier_core import Frame, Report, SoundBlock, Verifier


def verify_stream_with(
    verifier: Verifier, pipe: Pipe, monitor: Monitor, after_frame: Callable[[bool], object] = lambda _: None
) -> Report:
    """What the container hides is known only at the end, and may lower the verdict then.

    `after_frame` is told whether the stream has a sound track.
    """
    from phasesign._media.reading.sound import Undecodable
    from phasesign._media.reading.stream import open_stream

    verifier.expect_sound()
    with open_stream(pipe) as stream:
        items = stream.ahead(stream.playback())
        watched = monitor.watch(
            "verifying", items, lambda item: item.time if isinstance(item, Frame) else 0, None
        )
        with closing(watched):
            for item in watched:
                if isinstance(item, Frame):
                    verifier.feed(item)
                    after_frame(stream.sound is not None)
                elif isinstance(item, SoundBlock):
                    verifier.feed_sound(item)
                elif isinstance(item, Undecodable):
                    verifier.mark_undecodable_sound()
                else:
                    verifier.mark_unreadable()
        track, headers = stream.track, stream.headers()
    if headers.is_broken:
        verifier.mark_unreadable()
    if max(track.demuxed_video_tracks, headers.video_tracks) > 1:
        verifier.mark_extra_video_track()
    if track.has_alpha:
        verifier.mark_transparency()
    verifier.mark_crop(*headers.hidden_pixels)
    for sha256 in [
        *stream.further_track_hashes,
        *[b""] * (headers.sound_tracks - track.demuxed_sound_tracks),
    ]:
        verifier.mark_further_sound_track(sha256)
    return verifier.finish(stream.sha256)
