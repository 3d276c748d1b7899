"""The trusted keys, and the one place where a signature is accepted."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeAlias

from verifier_core._base.errors import InvalidKeyError
from verifier_core._base.limits import MAX_KEYS, check_key_count
from verifier_core._base.phrase import Phrase

from .keys import PublicKey, is_weak_point

SIGNATURE_BYTES = 64
_GROUP_ORDER = 2**252 + 27742317777372353535851937790883648493

SignatureCheck: TypeAlias = Callable[[bytes, bytes, bytes], bool]
"""The host's Ed25519 check, given the public key, the message and the signature."""


def checked_keys(keys: Iterable[PublicKey]) -> list[PublicKey]:
    given = list(islice(keys, MAX_KEYS + 1))
    check_key_count(len(given))
    for key in given:
        if not isinstance(key, PublicKey):
            raise InvalidKeyError(
                Phrase("key-damaged", f"Expected a PublicKey, not {type(key).__name__}."),
                "Use SigningKey.public_key, load_public_keys or PublicKey.parse.",
            )
    return given


class Keyring:
    def __init__(self, keys: Iterable[PublicKey], check: SignatureCheck) -> None:
        self._check = check
        self._by_id: dict[str, list[PublicKey]] = {}
        for key in checked_keys(keys):
            self._by_id.setdefault(key.key_id, []).append(key)

    def __contains__(self, key_id: str) -> bool:
        return key_id in self._by_id

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_id)

    def _candidates(self, key_id: str | None) -> Iterator[PublicKey]:
        for keys in self._by_id.values() if key_id is None else [self._by_id.get(key_id, [])]:
            yield from keys

    def signer_of(self, message: bytes, signature: bytes, key_id: str | None = None) -> PublicKey | None:
        """The given key under which the signature is valid. With `key_id`, only that key is tried."""
        # Libraries differ on these encodings, so they are refused here for every host alike.
        if (
            len(signature) != SIGNATURE_BYTES
            or is_weak_point(signature[:32])
            or int.from_bytes(signature[32:], "little") >= _GROUP_ORDER
        ):
            return None
        for key in self._candidates(key_id):
            # `is True`: the promise from an asynchronous check would otherwise count as a pass.
            if self._check(key.raw, message, signature) is True:
                return key
        return None
