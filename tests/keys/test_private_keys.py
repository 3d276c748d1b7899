import base64
import copy
import json
import pickle
import textwrap
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    NoEncryption,
    PrivateFormat,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from phasesign._base.errors import OutputError
from phasesign._keys import PassphraseError, Signer, SigningKey, check_signature
from verifier_core._base.errors import InvalidKeyError, UsageError

FROZEN = Path(__file__).parents[1] / "release/frozen/keys"
# The first test vector of RFC 8032, and its signature of the empty message.
SEED = bytes.fromhex("9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60")
SIGNATURE = bytes.fromhex(
    "e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e06522490155"
    "5fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b"
)
PRIVATE = ed25519.Ed25519PrivateKey.from_private_bytes(SEED)
PLAIN = {
    "own": (FROZEN / "v1-plain.json").read_text(),
    "pem": PRIVATE.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode(),
    "ssh": PRIVATE.private_bytes(Encoding.PEM, PrivateFormat.OpenSSH, NoEncryption()).decode(),
}
SEALED_PEM = PRIVATE.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, BestAvailableEncryption(b"right"))
SEALED_SSH = PRIVATE.private_bytes(
    Encoding.PEM,
    PrivateFormat.OpenSSH,
    PrivateFormat.OpenSSH.encryption_builder().kdf_rounds(1).build(b"right"),
)


@pytest.fixture(autouse=True)
def no_passphrase_in_environment(monkeypatch):
    monkeypatch.delenv("PHASESIGN_PASSPHRASE", raising=False)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("keys") / "desk.key"

    def load(data, passphrase=None):
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        return SigningKey.load(path, passphrase)

    return load


def test_the_frozen_encrypted_key_opens_from_the_environment_however_its_accent_is_typed(monkeypatch):
    monkeypatch.setenv("PHASESIGN_PASSPHRASE", "cafe\u0301")
    key = SigningKey.load(FROZEN / "v1-encrypted.json")
    assert (key.sign(b""), key.public_key.name) == (SIGNATURE, "Test key, public knowledge")


@pytest.mark.parametrize("form", PLAIN)
def test_keys_as_people_save_them(load, form):
    text = PLAIN[form]
    wrapped = "\n".join(textwrap.fill(line, 40) for line in text.splitlines())
    for saved in (
        text,
        text.encode("utf-8-sig"),
        text.replace("\n", " \r\n\r\n  ").encode("utf-16"),
        wrapped,
    ):
        assert load(saved).sign(b"") == SIGNATURE


@pytest.mark.parametrize("sealed", [SEALED_PEM, SEALED_SSH], ids=["pem", "ssh"])
def test_encrypted_keys_of_other_tools(load, sealed):
    key = load(sealed, "right")
    assert (key.sign(b""), key.public_key.name) == (SIGNATURE, "desk")
    with pytest.raises(PassphraseError, match="is encrypted"):
        load(sealed)
    with pytest.raises(PassphraseError, match="is wrong"):
        load(sealed, "wrong")


@pytest.mark.parametrize("form", PLAIN)
def test_a_passphrase_does_no_harm_to_a_plain_key(load, form):
    assert load(PLAIN[form], "unneeded").sign(b"") == SIGNATURE


def test_saving_encrypts_for_the_owner_alone_and_never_overwrites(tmp_path):
    path = tmp_path / "a.key"
    SigningKey(SEED, "Rédaction").save(path, "right")
    saved = path.read_text()
    assert path.stat().st_mode & 0o777 == 0o600
    assert SEED not in base64.b64decode(json.loads(saved)["secret"])
    assert SigningKey.load(path, "right").public_key == SigningKey(SEED, "Rédaction").public_key
    with pytest.raises(PassphraseError, match="is wrong"):
        SigningKey.load(path, "wrong")
    with pytest.raises(PassphraseError, match="PHASESIGN_PASSPHRASE"):
        SigningKey.load(path)
    with pytest.raises(OutputError, match="never overwritten"):
        SigningKey.generate("b").save(path, None)
    assert path.read_text() == saved


def test_an_empty_passphrase_is_not_taken_for_none(tmp_path):
    with pytest.raises(UsageError):
        SigningKey.generate("a").save(tmp_path / "a.key", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"passes": 2**31}, "more time or memory"),
        ({"memory_bytes": 2**40}, "more time or memory"),
        ({"passes": 0}, "damaged"),
        ({"passes": "3"}, "damaged"),
        ({"salt": "AA=="}, "damaged"),
        ({"encryption": "rot13"}, "damaged"),
        ({"encryption": "none", "secret": base64.b64encode(bytes(32)).decode()}, "damaged"),
        ({"phasesign-private-key": 2}, "newer format"),
    ],
)
def test_a_changed_key_file_is_refused(load, change, cause):
    with pytest.raises(InvalidKeyError, match=cause):
        load(json.dumps(json.loads((FROZEN / "v1-encrypted.json").read_text()) | change), "café")


def test_the_cost_of_an_openssh_key_is_bounded(load):
    first, *body, last = SEALED_SSH.splitlines()
    blob = bytearray(base64.b64decode(b"".join(body)))
    blob[blob.index(b"bcrypt") + 6 + 4 + 4 + 16] = 0x7F  # The top byte of the rounds, after the salt.
    with pytest.raises(InvalidKeyError, match="more time or memory"):
        load(b"\n".join([first, base64.b64encode(blob), last]), "right")


def test_the_cost_of_a_pem_key_is_bounded(load):
    first, *body, last = SEALED_PEM.splitlines()
    blob = base64.b64decode(b"".join(body))
    start = blob.index(bytes.fromhex("2a864886f70d01050c")) + 9 + 2  # Inside the PBKDF2 parameters.
    salt_size = blob[start + 1] - 2
    end = start + 2 + blob[start + 1] + 4
    costly = bytes([4, salt_size]) + bytes(salt_size) + bytes.fromhex("02047fffffff")
    with pytest.raises(InvalidKeyError, match="more time or memory"):
        load(b"\n".join([first, base64.b64encode(blob[:start] + costly + blob[end:]), last]), "right")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ((FROZEN / "v1.pub").read_text(), "This is a public key"),
        (b"\xff\xd8\xff", "not a private key"),
        (PLAIN["own"][:-5], "damaged"),
        (PLAIN["pem"][:-35], "damaged"),
        (
            ec.derive_private_key(7, ec.SECP256R1()).private_bytes(
                Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()
            ),
            "not an Ed25519 key",
        ),
    ],
)
def test_errors_name_the_cause_and_carry_nothing_of_the_file(load, data, cause):
    with pytest.raises(InvalidKeyError, match=cause) as caught:
        load(data)
    error = caught.value
    while error:
        assert isinstance(error, InvalidKeyError)
        assert base64.b64encode(SEED).decode()[:12] not in repr(error)
        error = error.__context__


@pytest.mark.parametrize("form", PLAIN)
def test_a_key_given_as_a_path_is_not_echoed(form):
    for text in (PLAIN[form], " ".join(PLAIN[form].split())):
        with pytest.raises(InvalidKeyError) as caught:
            SigningKey.load(text)
        assert caught.value.cause == "A key was given in place of a file name."


def test_a_missing_file_is_named_even_in_a_folder_with_our_name():
    with pytest.raises(InvalidKeyError, match=r"phasesign-prod/a\.key: No such file"):
        SigningKey.load("phasesign-prod/a.key")


def test_the_secret_cannot_be_printed_or_pickled():
    key = SigningKey(SEED, "Desk")
    assert isinstance(key, Signer)
    assert repr(key) == f"<SigningKey {key.public_key.key_id} 'Desk'>"
    for leak in (pickle.dumps, copy.copy, vars, bytes):
        with pytest.raises(TypeError):
            leak(key)


def test_check_signature():
    raw = SigningKey(SEED).public_key.raw
    assert check_signature(raw, b"", SIGNATURE)
    assert not check_signature(raw, b"other", SIGNATURE)
    assert not check_signature(raw, b"", SIGNATURE[:-1])
    assert not check_signature(raw[:-1], b"", SIGNATURE)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.sampled_from([*PLAIN.values(), SEALED_PEM.decode()]),
    st.integers(0, 420),
    st.binary(max_size=2),
    st.integers(0, 2),
)
def test_any_damage_gives_a_key_or_our_error(load, text, start, inserted, removed):
    data = text.encode()
    start %= len(data)
    try:
        key = load(data[:start] + inserted + data[start + removed :], "right")
    except InvalidKeyError as error:
        assert error.advice
    else:
        assert check_signature(key.public_key.raw, b"", key.sign(b""))
