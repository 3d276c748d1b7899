"""The codec settings for an order."""

from phasesign._media.reading.video_track import VideoTrack
from phasesign._media.writing.delivery import parse_bitrate
from phasesign._media.writing.encoding import Encoding, choose_encoding

from .order import Order

# Finer chroma in our own encode leaves more of the mark for the next encoder to wear down.
_BOUND_CHROMA_QP_OFFSET = -4


def encoding_for(track: VideoTrack, order: Order) -> Encoding:
    offset = _BOUND_CHROMA_QP_OFFSET if order.mode == "bound" else 0
    bitrate = parse_bitrate(order.bitrate)
    return choose_encoding(
        track, order.container, order.codec, order.crf, order.preset, offset, bitrate, order.gop
    )
