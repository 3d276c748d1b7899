"""A straight chain of FFmpeg filters."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import cast

import av
from av.filter import Graph

Filter = tuple[str, str]
"""A name and its arguments."""


class FilterChain:
    """Takes pictures of the size and layout of `first`. Each picture that comes out is a new reference."""

    def __init__(
        self,
        filters: Sequence[Filter],
        first: av.VideoFrame,
        time_base: Fraction,
        pixel_aspect: Fraction = Fraction(1),
        frame_rate: Fraction = Fraction(0),
    ) -> None:
        self._graph = Graph()
        self._source = self._graph.add(
            "buffer",
            video_size=f"{first.width}x{first.height}",
            pix_fmt=first.format.name,
            time_base=str(time_base),
            pixel_aspect=str(pixel_aspect),
            frame_rate=str(frame_rate),
            colorspace=str(int(first.colorspace)),
            range=str(int(first.color_range)),
        )
        nodes = [self._graph.add(name, arguments or None) for name, arguments in filters]
        self._sink = self._graph.add("buffersink")
        self._graph.link_nodes(self._source, *nodes, self._sink).configure()

    def push(self, picture: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        """What is ready after this picture. None ends the stream."""
        self._source.push(picture)
        while True:
            try:
                yield cast(av.VideoFrame, self._sink.pull())
            except (av.BlockingIOError, av.EOFError):
                return


def upright(rotation: int, flip: bool) -> list[Filter]:
    """The filters that bake an orientation into the pictures."""
    turns = {
        0: [],
        90: [("transpose", "clock")],
        180: [("hflip", ""), ("vflip", "")],
        270: [("transpose", "cclock")],
    }
    return turns[rotation] + ([("hflip", "")] if flip else [])
