"""What the span reader needs from a format."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from verifier_core._base.arrays import Real
from verifier_core._signal.geometry import Geometry
from verifier_core._trust.signature import Keyring

from .evidence import Quality
from .sheets import Sheets
from .window import Window


class Statement(Protocol):
    """What a key signs for one span."""

    @property
    def video(self) -> tuple[object, ...]:
        """Equal for the spans of one signing, and for no others."""

    @property
    def video_id(self) -> bytes: ...

    @property
    def key_id(self) -> str: ...

    @property
    def message(self) -> str: ...

    @property
    def count(self) -> int: ...

    @property
    def index(self) -> int: ...

    @property
    def seconds(self) -> float: ...

    def signed_bytes(self) -> bytes: ...


@dataclass(frozen=True, kw_only=True)
class Decoded:
    statement: Statement
    signature: bytes
    """Still unchecked."""
    slots: Real
    signs: Real
    """(sheets, slots), as read and as sent. A sign that is not known is 0."""
    quality: Quality


@dataclass(frozen=True)
class Comparison:
    fits: tuple[float, float] | None
    """The stretch whose pictures match the fingerprint; None if they differ."""


class Profile(Protocol):
    number: int
    sheets: Sheets

    def decode(self, looks: Iterator[Real], sibling: Decoded | None, keyring: Keyring) -> Decoded | None:
        """`looks` are ever slower readings of the slots. `sibling` is the latest span that was read."""

    def compare(self, decoded: Decoded, window: Window, geometry: Geometry, start: float) -> Comparison:
        """Called only once the signature has passed."""
