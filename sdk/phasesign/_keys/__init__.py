"""Signing keys, their files, and the Ed25519 check that the core is handed."""

from .notices import load_notices
from .public import check_signature, load_public_keys
from .signing import PASSPHRASE_VARIABLE, Signer, SigningKey
from .stored import PassphraseError

__all__ = [
    "PASSPHRASE_VARIABLE",
    "PassphraseError",
    "Signer",
    "SigningKey",
    "check_signature",
    "load_notices",
    "load_public_keys",
]
