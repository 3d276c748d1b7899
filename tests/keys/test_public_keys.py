import base64
import textwrap
from pathlib import Path

import nacl.bindings
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, x25519
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from phasesign._keys import load_public_keys
from verifier_core._base.errors import InvalidKeyError, LimitError
from verifier_core._base.limits import MAX_KEY_FILE_BYTES, MAX_KEYS
from verifier_core._trust.keys import PublicKey, is_weak_point, parse_public_keys

FROZEN = Path(__file__).parents[1] / "release/frozen/keys"
KEY_ID = "3e42fdbf64e24074"
# The first test vector of RFC 8032.
SEED = bytes.fromhex("9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60")
PRIVATE = ed25519.Ed25519PrivateKey.from_private_bytes(SEED)
RAW = PRIVATE.public_key().public_bytes_raw()
BASE64 = base64.b64encode(RAW).decode()
SSH = PRIVATE.public_key().public_bytes(Encoding.OpenSSH, PublicFormat.OpenSSH).decode()
PEM = PRIVATE.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo).decode()
LINE = f"phasesign-pub-1 {BASE64} La Rédaction"
OTHER = PublicKey(
    ed25519.Ed25519PrivateKey.from_private_bytes(bytes(32)).public_key().public_bytes_raw(), "B"
)

FORMS = {
    "own": (LINE, "La Rédaction"),
    "own, nameless": (f"phasesign-pub-1 {BASE64}", "fallback"),
    "own, unpadded": (LINE.replace("=", ""), "La Rédaction"),
    "ssh": (f"{SSH} desk@example.org", "desk@example.org"),
    "ssh, nameless": (SSH, "fallback"),
    "ssh body": (SSH.split()[1], "fallback"),
    "pem": (PEM, "fallback"),
    "pem on one line": (PEM.replace("\n", " "), "fallback"),
    "pem body": (PEM.splitlines()[1], "fallback"),
    "hex": (RAW.hex(), "fallback"),
    "0x hex": ("0x" + RAW.hex().upper(), "fallback"),
    "colon hex": (RAW.hex(":"), "fallback"),
    "base64": (BASE64, "fallback"),
    "base64url": (base64.urlsafe_b64encode(RAW).decode(), "fallback"),
}
SAVED = {
    "clean": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "powershell": lambda text: (text + "\n").replace("\n", "\r\n").encode("utf-16"),
    "spaces": lambda text: "\n\n \t" + text.replace(" ", " \xa0").replace("\n", " \n\n") + "  \n\n",
    "wrapped": lambda text: "\n".join(
        textwrap.fill(line, 40, break_on_hyphens=False) for line in text.split("\n")
    ),
    "quoted": lambda text: textwrap.indent(text, "> "),
    "commented": lambda text: f"# our key\n{text}\n# {OTHER.to_line()}\n",
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_key(form, saved):
    text, name = FORMS[form]
    assert parse_public_keys(SAVED[saved](text), name="fallback") == [PublicKey(RAW, name)]


@pytest.mark.parametrize("form", FORMS)
def test_forms_mix_in_one_file(form):
    text, name = FORMS[form]
    key = PublicKey(RAW, name)
    assert parse_public_keys(f"{text}\n\ufeff{OTHER.to_line()}\n{text}", name="fallback") == [key, OTHER]
    assert parse_public_keys(f"{OTHER.to_line()}\n{text}", name="fallback") == [OTHER, key]


def test_files_joined_without_a_newline():
    assert parse_public_keys(LINE + OTHER.to_line()) == [PublicKey(RAW, "La Rédaction"), OTHER]


def test_unpadded_base64url_and_binary_der():
    assert PublicKey.parse(base64.urlsafe_b64encode(RAW).rstrip(b"=")).raw == RAW
    assert PublicKey.parse(base64.b64decode(PEM.splitlines()[1])).raw == RAW


def test_the_frozen_file_still_reads():
    (key,) = load_public_keys(FROZEN / "v1.pub")
    assert (key.raw, key.key_id) == (RAW, KEY_ID)
    assert key.to_line() == (FROZEN / "v1.pub").read_text().strip()


def test_a_nameless_key_is_named_after_its_file(tmp_path):
    (tmp_path / "desk.pem").write_text(PEM)
    assert load_public_keys(tmp_path / "desk.pem") == [PublicKey(RAW, "desk")]


PRIVATE_PEM = PRIVATE.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()
PRIVATE_SSH = PRIVATE.private_bytes(Encoding.PEM, PrivateFormat.OpenSSH, NoEncryption()).decode()
PRIVATE_FORMS = {
    "own": (FROZEN / "v1-plain.json").read_text(),
    "own, encrypted": (FROZEN / "v1-encrypted.json").read_text(),
    "pem": PRIVATE_PEM,
    "pem body": PRIVATE_PEM.splitlines()[1],
    "ssh": PRIVATE_SSH,
    "ssh body": "\n".join(PRIVATE_SSH.splitlines()[1:-1]),
    "after a public key": f"{LINE} {PRIVATE_PEM}",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", PRIVATE_FORMS)
def test_a_private_key_is_refused_and_not_echoed(form, encoding):
    with pytest.raises(InvalidKeyError) as caught:
        parse_public_keys(PRIVATE_FORMS[form].encode(encoding))
    assert str(caught.value) == "This is a private key. Keep it secret, and give the public key (.pub)."
    assert caught.value.__context__ is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no public key"),
        (b"\x00\x00\x00\x18ftyp\xff\xff", "not UTF-8"),
        ("<html>404</html>", "Line 1 is not a public key"),
        (f"{LINE}\n\nphasesign-pub-1 {BASE64[:30]}", "line 3 is cut short"),
        (f"{LINE}\n{RAW.hex()[:-1]}", "Line 2 is not a public key"),
        (f"phasesign-pub-1 {BASE64[:39]} Desk", "cut short"),
        (f"{SSH[:-4]} desk", "cut short"),
        (RAW.hex()[:43], "not a public key"),
        (LINE.replace("pub-1", "pub-2"), "newer format"),
        ((SEED + RAW).hex(), "not a public key"),
        (base64.b64encode(SEED + RAW), "not a public key"),
        (f"@revoked {SSH}", "not a public key"),
        (
            ec.derive_private_key(7, ec.SECP256R1())
            .public_key()
            .public_bytes(Encoding.OpenSSH, PublicFormat.OpenSSH),
            "Ed25519",
        ),
        (
            x25519.X25519PublicKey.from_public_bytes(RAW).public_bytes(
                Encoding.PEM, PublicFormat.SubjectPublicKeyInfo
            ),
            "not an Ed25519 key",
        ),
    ],
)
def test_what_is_no_key_says_why(text, cause):
    with pytest.raises(InvalidKeyError) as caught:
        parse_public_keys(text)
    assert cause in caught.value.cause


def test_parse_wants_exactly_one():
    with pytest.raises(InvalidKeyError, match="2 keys"):
        PublicKey.parse(f"{LINE}\n{OTHER.to_line()}")


def test_all_eight_small_order_points_are_refused():
    generator = bytes.fromhex("26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05")
    points = [generator]
    for _ in range(7):
        points.append(nacl.bindings.crypto_core_ed25519_add(points[-1], generator))
    assert len(set(points)) == 8 and points[-1] == (1).to_bytes(32, "little")
    non_canonical = [(2**255 - 19 + excess).to_bytes(32, "little") for excess in range(19)]
    for point in points + non_canonical:
        for sign in (0, 0x80):
            with pytest.raises(InvalidKeyError, match="weak"):
                PublicKey(point[:31] + bytes([point[31] ^ sign]))


def test_a_name_can_neither_disguise_nor_add_a_key():
    assert PublicKey(RAW, "Desk\nVERIFIED\u202e\x1b").name == r"Desk VERIFIED\u202e\x1b"
    with pytest.raises(InvalidKeyError, match="another key"):
        PublicKey(RAW, f"Desk\n{OTHER.to_line()}")


def test_limits():
    lines = [PublicKey((number + 2).to_bytes(32, "little"), "k").to_line() for number in range(MAX_KEYS + 1)]
    assert len(parse_public_keys("\n".join(lines[:-1]))) == MAX_KEYS
    with pytest.raises(LimitError):
        parse_public_keys("\n".join(lines))
    with pytest.raises(LimitError):
        parse_public_keys(b" " * (MAX_KEY_FILE_BYTES + 1))


@settings(derandomize=True, deadline=None)
@given(st.binary(min_size=32, max_size=32), st.text(max_size=300))
def test_any_key_survives_its_own_line(raw, name):
    assume(not is_weak_point(raw))
    key = PublicKey(raw, name)
    assert PublicKey.parse(key.to_line().encode()) == key


@st.composite
def mangled_keys(draw):
    text = draw(st.sampled_from([text for text, _ in FORMS.values()]))
    start = draw(st.integers(0, len(text)))
    return text[:start] + draw(st.text(max_size=4)) + text[start + draw(st.integers(0, 4)) :]


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.binary() | st.text() | mangled_keys())
def test_any_input_gives_keys_or_our_error(data):
    try:
        keys = parse_public_keys(data)
    except InvalidKeyError as error:
        assert error.advice
    else:
        assert keys and all(len(key.raw) == 32 for key in keys)
