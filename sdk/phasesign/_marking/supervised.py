"""A signer that does not trust its caller, as when the admin signs for a child process."""

from typing import Protocol, runtime_checkable

from phasesign._keys import Signer


@runtime_checkable
class Supervised(Protocol):
    assigned_id: bytes
    """The only video id, or in a paper mode the only nonce, that it signs."""

    def show_reference(self, body: bytes) -> None:
        """Called before a reference is signed, since the signed string holds only this body's hash."""


def assigned_id(key: Signer) -> bytes | None:
    return key.assigned_id if isinstance(key, Supervised) else None


def show_reference(key: Signer, body: bytes) -> None:
    if isinstance(key, Supervised):
        key.show_reference(body)
