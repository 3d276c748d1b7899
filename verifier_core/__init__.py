"""Planes in, report out. The same code runs in CPython and in Pyodide.

Only the names listed here are public.
"""

from ._base.errors import (
    InvalidKeyError,
    LimitError,
    ManifestError,
    PhasesignError,
    ReferenceFileError,
    UsageError,
    VideoError,
)
from ._base.text import displayable
from ._input.frame import Frame
from ._input.sound import SoundBlock
from ._outcome.report import (
    Alignment,
    Change,
    Face,
    FaceStatus,
    Part,
    Reason,
    Region,
    Report,
    SoundStatus,
    Span,
    Status,
    Verdict,
)
from ._reference.check import ReferenceCheck
from ._trust.keys import PublicKey, parse_public_keys
from ._trust.names import namesakes
from ._trust.notice import Notice, NoticeError, parse_notices
from ._verifier import Verifier

__all__ = [
    "Alignment",
    "Change",
    "Face",
    "FaceStatus",
    "Frame",
    "InvalidKeyError",
    "LimitError",
    "ManifestError",
    "Notice",
    "NoticeError",
    "Part",
    "PhasesignError",
    "PublicKey",
    "Reason",
    "ReferenceCheck",
    "ReferenceFileError",
    "Region",
    "Report",
    "SoundBlock",
    "SoundStatus",
    "Span",
    "Status",
    "UsageError",
    "Verdict",
    "Verifier",
    "VideoError",
    "displayable",
    "namesakes",
    "parse_notices",
    "parse_public_keys",
]
