"""The page's Ed25519 check accepts exactly what libsodium does."""

import hashlib
import random

from nacl import bindings
from nacl.signing import SigningKey

from phasesign._keys import check_signature

ORDER = 2**252 + 27742317777372353535851937790883648493
PRIME = 2**255 - 19
IDENTITY = (1).to_bytes(32, "little")
OF_ORDER_EIGHT = bytes.fromhex("c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a")
add = bindings.crypto_core_ed25519_add


def encoded(number):
    return number.to_bytes(32, "little")


def times_base(scalar):
    return bindings.crypto_scalarmult_ed25519_base_noclamp(encoded(scalar)) if scalar else IDENTITY


def small_points():
    points = [IDENTITY]
    while len(points) < 8:
        points.append(add(points[-1], OF_ORDER_EIGHT))
    return points


def crafted(secret, key, nonce, commitment, message):
    """A signature made by the usual formula, over points that an honest signer would not use."""
    challenge = int.from_bytes(hashlib.sha512(commitment + key + message).digest(), "little")
    return key, message, commitment + encoded((nonce + challenge * secret) % ORDER)


def cases():
    rng = random.Random(25519)
    secret, nonce = rng.randrange(ORDER), rng.randrange(ORDER)
    key, commitment = times_base(secret), times_base(nonce)
    signer = SigningKey(rng.randbytes(32))
    honest_key, signature = bytes(signer.verify_key), signer.sign(b"text").signature
    s = int.from_bytes(signature[32:], "little")
    # Other encodings of small points: y + p, and x = 0 with its sign bit set.
    aliases = [encoded(y) for y in (PRIME, PRIME + 1, 1 + 2**255, PRIME - 1 + 2**255)]
    weak = small_points() + aliases
    return {
        "honest": [(honest_key, b"text", signature), crafted(secret, key, nonce, commitment, b"")],
        "forged": [
            (honest_key, b"next", signature),
            (key, b"text", signature),
            (honest_key, b"text", bytes(64)),
            *((rng.randbytes(32), b"text", rng.randbytes(63) + b"\0") for _ in range(8)),
        ],
        "wrong length": [(honest_key[:31], b"text", signature), (honest_key, b"text", signature[:63])],
        "large S": [(honest_key, b"text", signature[:32] + encoded(s + n * ORDER)) for n in (1, 2, 8)],
        "small key": [crafted(0, point, nonce, commitment, b"text") for point in weak],
        "small R": [crafted(secret, key, 0, point, b"text") for point in weak],
        "mixed R": [
            crafted(secret, key, nonce, add(commitment, point), b"text") for point in small_points()[1:]
        ],
        "mixed key": [
            crafted(secret, add(key, OF_ORDER_EIGHT), nonce, add(commitment, point), bytes([n]))
            for point in small_points()
            for n in range(6)
        ],
    }


def test_the_page_and_libsodium_agree_on_edge_cases(visitor):
    groups = cases()
    expected = {name: [check_signature(*case) for case in group] for name, group in groups.items()}
    found = visitor.page.evaluate(
        """async (groups) => {
            const script = document.querySelector("script[src]").src;
            const { checkSignature } = await import(new URL("../worker/signature.js", script));
            const check = ([name, group]) => [name, group.map((parts) => checkSignature(...parts))];
            return Object.fromEntries(Object.entries(groups).map(check));
        }""",
        {name: [[part.hex() for part in case] for case in group] for name, group in groups.items()},
    )
    assert found == expected
    # Under a key of mixed order the small parts cancel one time in eight, so both answers must occur.
    assert {name for name, answers in expected.items() if any(answers)} == {"honest", "mixed key"}
    assert not all(expected["mixed key"])
