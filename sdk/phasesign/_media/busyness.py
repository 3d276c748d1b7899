"""How hard a stretch of pictures is to compress, from a quick encode of their thumbnails."""

from collections.abc import Iterable
from fractions import Fraction

import av
import numpy as np

from .planes import Plane

RATE = 30


def bits_per_pixel(thumbnails: Iterable[Plane]) -> float:
    """For 8-bit luma planes of one size, `RATE` a second."""
    encoder = av.CodecContext.create("libx264", "w")
    encoder.pix_fmt, encoder.time_base, encoder.bit_rate, encoder.thread_count = (
        "yuv420p",
        Fraction(1, RATE),
        0,
        1,
    )
    encoder.framerate, encoder.options = Fraction(RATE), {"preset": "veryfast", "crf": "28"}
    size = pixels = 0
    for count, luma in enumerate(thumbnails):
        rows, columns = (side // 4 * 4 for side in luma.shape)
        if not count:
            encoder.height, encoder.width = rows, columns
        grey = np.full((rows // 2, columns), 128, np.uint8)
        picture = av.VideoFrame.from_ndarray(np.vstack([luma[:rows, :columns], grey]), "yuv420p")
        picture.pts, pixels = count, pixels + rows * columns
        size += sum(packet.size for packet in encoder.encode(picture))
    return 8 * (size + sum(packet.size for packet in encoder.encode(None))) / pixels
