"""What a signer, a host or a benchmark needs of the core beyond its public names.

This is the only way in, and it is outside the public promise: it changes with the SDK that ships beside it.
"""

from ._base.arrays import Bits, Integers, Real, Shape
from ._base.limits import (
    MAX_KEY_FILE_BYTES,
    MAX_MANIFEST_BYTES,
    MAX_PIXELS,
    check_duration,
    check_key_count,
    check_picture_size,
)
from ._base.text import decode_text
from ._containers.access import Read
from ._containers.contents import Contents, TrackKind
from ._containers.edits import MAX_EDITS, Edit, TooManyEditsError
from ._containers.reading import first_break, read_contents
from ._format1 import payload
from ._format1.code import NEEDED_INFORMATION, SHEETS, slot_signs
from ._format1.fingerprint import STEPS, UNREST_LIMITS, Sketch
from ._format1.payload import MAX_MESSAGE_BYTES as BOUND_MESSAGE_BYTES
from ._input.frame import aspect_as_shown
from ._input.levels import WHITE, as_displayed, as_stored, chroma_cells, turned_shape
from ._input.pixels import PixelLayout, frame_from_buffer, is_readable_format
from ._paper import association
from ._paper.layout import BAND, GROUPS, NONCE_BYTES, RUN_FRAMES, Layout
from ._paper.payload import MAX_MESSAGE_BYTES as PAPER_MESSAGE_BYTES
from ._paper.payload import PARITY_BYTES, Payload
from ._paper.reader import PaperReader
from ._signal.detector import trust, whiten
from ._signal.geometry import Geometry, cell_centres
from ._signal.resample import resize
from ._spans import acquisition, sheets
from ._spans.acquisition import BRIEF, USUAL, PilotTrack
from ._spans.blocks import tents
from ._spans.evidence import Quality, quality
from ._spans.features import (
    COLOUR_BLOCKS,
    GROUP_SIZES,
    LAYOUT_BLOCKS,
    MOTION_BLOCKS,
    QUARTERS,
    REACH_SECONDS,
    SpanPictures,
)
from ._spans.finding import Finding
from ._spans.reader import SpanReader
from ._spans.window import Window
from ._trust import manifest
from ._trust.keys import KEY_BYTES, MAX_NAME_LENGTH, PRIVATE_KEY_TAG
from ._trust.manifest import MODES, Manifest
from ._trust.signature import SIGNATURE_BYTES
from ._verifier import PROFILES

__all__ = [
    "BAND",
    "BOUND_MESSAGE_BYTES",
    "BRIEF",
    "COLOUR_BLOCKS",
    "GROUPS",
    "GROUP_SIZES",
    "KEY_BYTES",
    "LAYOUT_BLOCKS",
    "MAX_EDITS",
    "MAX_KEY_FILE_BYTES",
    "MAX_MANIFEST_BYTES",
    "MAX_NAME_LENGTH",
    "MAX_PIXELS",
    "MODES",
    "MOTION_BLOCKS",
    "NEEDED_INFORMATION",
    "NONCE_BYTES",
    "PAPER_MESSAGE_BYTES",
    "PARITY_BYTES",
    "PRIVATE_KEY_TAG",
    "PROFILES",
    "QUARTERS",
    "REACH_SECONDS",
    "RUN_FRAMES",
    "SHEETS",
    "SIGNATURE_BYTES",
    "STEPS",
    "UNREST_LIMITS",
    "USUAL",
    "WHITE",
    "Bits",
    "Contents",
    "Edit",
    "Finding",
    "Geometry",
    "Integers",
    "Layout",
    "Manifest",
    "PaperReader",
    "Payload",
    "PilotTrack",
    "PixelLayout",
    "Quality",
    "Read",
    "Real",
    "Shape",
    "Sketch",
    "SpanPictures",
    "SpanReader",
    "TooManyEditsError",
    "TrackKind",
    "Window",
    "acquisition",
    "as_displayed",
    "as_stored",
    "aspect_as_shown",
    "association",
    "cell_centres",
    "check_duration",
    "check_key_count",
    "check_picture_size",
    "chroma_cells",
    "decode_text",
    "first_break",
    "frame_from_buffer",
    "is_readable_format",
    "manifest",
    "payload",
    "quality",
    "read_contents",
    "resize",
    "sheets",
    "slot_signs",
    "tents",
    "trust",
    "turned_shape",
    "whiten",
]
