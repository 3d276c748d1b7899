"""Pictures and sound in the order in which the core wants them."""

from collections.abc import Generator
from contextlib import closing
from typing import TypeVar

from verifier_core import Frame, SoundBlock

from .sound import Undecodable, blocks
from .source import Source

T = TypeVar("T")
_LEAD_SECONDS = 1.1


def with_sound(
    source: Source, frames: Generator[T, None, None]
) -> Generator[T | SoundBlock | Undecodable, None, None]:
    """Each frame comes after the sound that plays during it, and a little more."""
    if not source.demuxed_sound_tracks:
        yield from frames
        return
    with closing(frames), closing(blocks(source.file, source.origin)) as sound:
        reached = -_LEAD_SECONDS
        for frame in frames:
            while (
                isinstance(frame, Frame)
                and reached < frame.time + _LEAD_SECONDS
                and (block := next(sound, None))
            ):
                yield block
                if isinstance(block, SoundBlock):
                    # Timestamps may start over, and the samples then follow on.
                    reached = max(reached, block.time) + block.samples.shape[1] / block.rate
            yield frame
        yield from sound
