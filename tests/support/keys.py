"""Keys that are the same in every test process."""

import hashlib

from phasesign import SigningKey


def fixed_key(name):
    return SigningKey(hashlib.sha256(f"test key {name}".encode()).digest(), name)
