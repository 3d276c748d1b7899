"""Public keys, and the forms in which people save and paste them.

No error here quotes its input: what was offered as a public key may be a secret.
"""

import base64
import binascii
import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from verifier_core._base.errors import InvalidKeyError, LimitError
from verifier_core._base.limits import MAX_KEY_FILE_BYTES, check_key_count
from verifier_core._base.phrase import Phrase
from verifier_core._base.text import decode_text, displayable

KEY_BYTES = 32
KEY_ID_BYTES = 8
MAX_NAME_LENGTH = 200
PRIVATE_KEY_TAG = "phasesign-private-key"

_LINE_TAG = "phasesign-pub-1"
_KEY_ID_CONTEXT = b"phasesign key id v1\0"

_FIELD_PRIME = 2**255 - 19
# The y coordinates of the eight points of small order, as in libsodium's list.
_SMALL_ORDER_Y = frozenset(
    {
        0,
        1,
        _FIELD_PRIME - 1,
        0x05FC536D880238B13933C6D305ACDFD5F098EFF289F4C345B027B2C28F95E826,
        0x7A03AC9277FDC74EC6CC392CFA53202A0F67100D760B3CBA4FD84D3D706A17C7,
    }
)

# An Ed25519 key has one encoding in each wrapping, so a fixed header stands in for a parser.
_SSH_HEADER = b"\0\0\0\x0bssh-ed25519\0\0\0\x20"
_DER_HEADER = bytes.fromhex("302a300506032b6570032100")

# Matched with white space removed. The base64 ones open OpenSSH and PKCS #8 keys that lost their armour.
_PRIVATE = re.compile(
    rf'"{PRIVATE_KEY_TAG}"|PRIVATEKEY(BLOCK)?--|PuTTY-User-Key-File|AGE-SECRET-KEY-'
    r"|b3BlbnNzaC1rZXktdjE|M..CAQ[AE]wBQYDK2Vw"
)
_BASE64 = "[A-Za-z0-9+/_-]"
_WRAP = r"(?:[ \t]*\n\s*)?"
# 43 base64 digits hold a bare key, and 68 an OpenSSH one. Mail may have wrapped them anywhere, but without
# a closing `=` they may not run over a space: the name would make up for a key that was cut short.
_TAGGED = re.compile(
    rf"{_LINE_TAG}\s+(?P<own>(?:{_BASE64}\s*){{43}}=|(?:{_BASE64}{_WRAP}){{42}}{_BASE64}(?!\S))"
    rf"|ssh-ed25519\s+(?P<ssh>(?:{_BASE64}{_WRAP}){{67}}{_BASE64})(?!\S)"
)
_PEM = re.compile(r"-----BEGIN\s+PUBLIC\s+KEY-----([A-Za-z0-9+/=\s]*)-----END\s+PUBLIC\s+KEY-----")
_BARE = re.compile(
    r"(?:0x)?(?P<hex>(?:[0-9a-fA-F][\s:]*){63}[0-9a-fA-F])(?=[ \t]*$)"
    rf"|(?P<base64>(?=AAAAC3Nz)(?:{_BASE64}\s*){{67}}{_BASE64}|(?=MCowBQYD)(?:{_BASE64}\s*){{59}}="
    rf"|(?:{_BASE64}\s*){{43}}=|(?![0-9a-fA-F]{{43}}){_BASE64}{{43}})(?=[ \t]*$)",
    re.MULTILINE,
)
_TAG = re.compile(r"phasesign-pub-\d+\s|ssh-ed25519\s|-----BEGIN")
_OTHER_ALGORITHM = re.compile(r"ssh-(rsa|dss)|ecdsa-sha2-|sk-(ssh|ecdsa)-|-----BEGIN")
_KEY_MATERIAL = re.compile(r"[A-Za-z0-9+/]{32}")
_SPACE = re.compile(r"\s*")
# What editors, mail and web pages slip into copied text.
_STRAY = re.compile(r"[\ufeff\u200b\u2060\xad]")
_QUOTING_OR_COMMENT = re.compile(r"^[ \t>]*(?:#.*)?", re.MULTILINE)

_FORMS = "Give the .pub file from `phasesign keygen`, or an Ed25519 key as OpenSSH, PEM, hex or base64."


def is_weak_point(encoded: bytes) -> bool:
    """Whether 32 bytes are a non-canonical or small-order point, on which Ed25519 libraries disagree."""
    y = int.from_bytes(encoded, "little") % 2**255
    return y >= _FIELD_PRIME or y in _SMALL_ORDER_Y


@dataclass(frozen=True)
class PublicKey:
    """An Ed25519 public key, with the name that its file gives it."""

    raw: bytes
    name: str = ""
    """Kept on one line and safe to show: see `displayable`."""

    def __post_init__(self) -> None:
        if not isinstance(self.raw, bytes) or len(self.raw) != KEY_BYTES:
            raise InvalidKeyError(
                Phrase("key-damaged", f"An Ed25519 public key is {KEY_BYTES} bytes."),
                "Read keys in text form with PublicKey.parse.",
            )
        if is_weak_point(self.raw):
            raise InvalidKeyError(
                Phrase("key-weak", "This is a weak public key, under which anyone could sign."),
                "Ask the signer for their key.",
            )
        name = displayable(" ".join(self.name.split()))
        if len(name) > MAX_NAME_LENGTH:
            name = name[: MAX_NAME_LENGTH - 1] + "…"
        # Otherwise the name would read back from `to_line` as a second key.
        if _TAG.search(name + " "):
            raise InvalidKeyError(
                Phrase("key-damaged", "A key's name cannot hold the start of another key."),
                "Change the name.",
            )
        object.__setattr__(self, "name", name)

    @property
    def key_id(self) -> str:
        """Sixteen hex digits that name this key in a mark."""
        return hashlib.sha256(_KEY_ID_CONTEXT + self.raw).digest()[:KEY_ID_BYTES].hex()

    def to_line(self) -> str:
        """The line that a .pub file holds."""
        return f"{_LINE_TAG} {base64.b64encode(self.raw).decode()} {self.name}".rstrip()

    @classmethod
    def parse(cls, data: bytes | str, *, name: str = "") -> Self:
        """Read exactly one key. `name` is used if the key's form carries none."""
        keys = parse_public_keys(data, name=name)
        if len(keys) > 1:
            raise InvalidKeyError(
                Phrase("key-damaged", f"There are {len(keys)} keys where one is expected."), "Give one key."
            )
        return cls(keys[0].raw, keys[0].name)


def parse_public_keys(data: bytes | str, *, name: str = "") -> list[PublicKey]:
    """Read one or more keys, in any mix of forms. `name` is given to those that carry none."""
    keys: dict[bytes, PublicKey] = {}
    for raw, own_name in _entries(_public_text(data)):
        keys.setdefault(raw, PublicKey(raw, own_name or name))
        check_key_count(len(keys))
    if not keys:
        raise InvalidKeyError(Phrase("key-absent", "There is no public key in this text."), _FORMS)
    return list(keys.values())


def _public_text(data: bytes | str) -> str:
    if len(data) > MAX_KEY_FILE_BYTES:
        raise LimitError(
            Phrase(
                "key-file-too-large",
                f"A key file may be at most {MAX_KEY_FILE_BYTES >> 20} MiB.",
                limit=MAX_KEY_FILE_BYTES >> 20,
            ),
            _FORMS,
        )
    if isinstance(data, bytes) and data.startswith(_DER_HEADER):
        return base64.b64encode(data).decode()
    try:
        text = decode_text(data)
    except UnicodeError:
        text = None  # Raised below, because the decoder's error holds the input.
    if text is None:
        raise InvalidKeyError(
            Phrase("key-not-text", "This is not UTF-8 or UTF-16 text."),
            "If it is a public key, save it as UTF-8.",
        )
    text = "\n".join(_STRAY.sub("", text).replace("\xa0", " ").splitlines())
    if _PRIVATE.search("".join(text.split())):
        raise InvalidKeyError(
            Phrase("key-private", "This is a private key."), "Keep it secret, and give the public key (.pub)."
        )
    return _QUOTING_OR_COMMENT.sub("", text)


def _entries(text: str) -> Iterator[tuple[bytes, str]]:
    position = _skip_space(text, 0)
    while position < len(text):
        name = ""
        if match := _TAGGED.match(text, position):
            raw = _unwrap(match["own"] or match["ssh"])
            name, position = _read_name(text, match.end())
        elif match := _PEM.match(text, position):
            raw, position = _unwrap(match[1]), match.end()
        elif match := _BARE.match(text, position):
            raw = bytes.fromhex(re.sub(r"[\s:]", "", match["hex"])) if match["hex"] else _unwrap(match[0])
            position = match.end()
        else:
            raise _unreadable(text, position)
        yield raw, name
        position = _skip_space(text, position)


def _skip_space(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position


def _read_name(text: str, start: int) -> tuple[str, int]:
    """The name after a key, and its end. It runs over wrapped lines to a blank line or the next key."""
    tag = _TAG.search(text, start)
    first, *rest = text[start : tag.start() if tag else len(text)].split("\n")
    end = start + len(first)
    for line in rest:
        if not line.strip() or _KEY_MATERIAL.search(line) or _BARE.match(text, end + 1):
            break
        end += 1 + len(line)
    return text[start:end].strip(), end


def _unwrap(digits: str) -> bytes:
    digits = "".join(digits.split()).rstrip("=")
    try:
        blob = base64.urlsafe_b64decode(digits + "==")
    except binascii.Error:
        blob = b""
    for header in (b"", _SSH_HEADER, _DER_HEADER):
        if len(blob) == len(header) + KEY_BYTES and blob.startswith(header):
            return blob[len(header) :]
    raise InvalidKeyError(
        Phrase("key-damaged", "This public key is damaged, or is not an Ed25519 key."), _FORMS
    )


def _unreadable(text: str, position: int) -> InvalidKeyError:
    line = text.count("\n", 0, position) + 1
    if re.match(rf"({_LINE_TAG}|ssh-ed25519)\b", text[position:]):
        return InvalidKeyError(
            Phrase("key-cut-short", f"The key on line {line} is cut short or damaged.", line=line),
            "Copy all of it again.",
        )
    if re.match(r"phasesign-pub-\d+\s", text[position:]):
        return InvalidKeyError(
            Phrase("newer-format", f"The key on line {line} is in a newer format."), "Upgrade phasesign."
        )
    if _OTHER_ALGORITHM.match(text, position):
        return InvalidKeyError(
            Phrase("key-line", f"Line {line} does not begin a whole Ed25519 public key.", line=line), _FORMS
        )
    return InvalidKeyError(Phrase("key-line", f"Line {line} is not a public key.", line=line), _FORMS)
