"""Ed25519 private keys made by ssh-keygen and openssl, read with `cryptography`."""

import base64
import math
import re
from collections.abc import Iterator
from contextlib import suppress

from cryptography.exceptions import InternalError, InvalidTag, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from verifier_core import InvalidKeyError

from .stored import PassphraseError, damaged, too_costly

_ARMOUR = re.compile(r"-----BEGIN([A-Z]*)PRIVATEKEY-----(.*?)-----END\1PRIVATEKEY-----")
_SSH_MAGIC = b"openssh-key-v1\0"
# ssh-keygen's default is 16 or 24 rounds, and the cautious choose 100.
_MAX_BCRYPT_ROUNDS = 2000
# PBKDF2 iterations, or scrypt's N * r * p, of which each unit may take 128 bytes.
_MAX_PKCS8_COST = 1 << 23
_DER_INTEGER, _DER_SEQUENCE = 0x02, 0x30
_UNREADABLE = (ValueError, TypeError, IndexError, StopIteration, RecursionError, InternalError, InvalidTag)


def decode(text: str, passphrase: str | None) -> bytes:
    """The seed."""
    match = _ARMOUR.search("".join(text.split()))
    if not match:
        raise damaged()
    kind, encrypted, key = match[1], False, None
    if kind not in ("", "ENCRYPTED", "OPENSSH"):
        raise _other_algorithm()
    with suppress(*_UNREADABLE, UnsupportedAlgorithm):
        blob = base64.b64decode(match[2], validate=True)
        encrypted = _check_ssh_cost(blob) if kind == "OPENSSH" else bool(kind) and _check_pkcs8_cost(blob)
        if encrypted and not passphrase:
            raise PassphraseError.missing()
        password = passphrase.encode("utf-8", "surrogateescape") if encrypted and passphrase else None
        if kind == "OPENSSH":
            armoured = f"-----BEGIN {kind} PRIVATE KEY-----\n{match[2]}\n-----END {kind} PRIVATE KEY-----\n"
            key = serialization.load_ssh_private_key(armoured.encode(), password)
        else:
            key = serialization.load_der_private_key(blob, password)  # type: ignore[assignment]
    if key is None:
        raise PassphraseError.wrong() if encrypted else damaged()
    if not isinstance(key, Ed25519PrivateKey):
        raise _other_algorithm()
    return key.private_bytes_raw()


def _other_algorithm() -> InvalidKeyError:
    return InvalidKeyError("The private key is not an Ed25519 key.", "Make one with `phasesign keygen`.")


def _check_ssh_cost(blob: bytes) -> bool:
    """Refuse an endless derivation, and say whether the key is encrypted."""
    rest, fields = blob.removeprefix(_SSH_MAGIC), []
    for _ in ("cipher", "derivation", "options"):
        end = 4 + int.from_bytes(rest[:4])
        fields.append(rest[4:end])
        rest = rest[end:]
    cipher, _derivation, options = fields
    if not rest:
        raise damaged()
    if int.from_bytes(options[-4:]) > _MAX_BCRYPT_ROUNDS:
        raise too_costly()
    return cipher != b"none"


def _check_pkcs8_cost(blob: bytes) -> bool:
    """The only integers in the clear are the derivation's costs, and perhaps a key length after them."""
    integers = list(_der_integers(blob))
    costs = integers[:3] if len(integers) >= 3 else integers[:1]
    if math.prod(costs) > _MAX_PKCS8_COST:
        raise too_costly()
    return True


def _der_integers(der: bytes) -> Iterator[int]:
    position = 0
    while position < len(der):
        tag, length, start = der[position], der[position + 1], position + 2
        if length & 0x80:
            start += length & 0x7F
            length = int.from_bytes(der[position + 2 : start])
        position = start + length
        if tag == _DER_SEQUENCE:
            yield from _der_integers(der[start:position])
        elif tag == _DER_INTEGER:
            yield int.from_bytes(der[start:position])
