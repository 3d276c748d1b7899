import getpass
import sys

import pytest

from phasesign._cli._passphrase import unlock_with_passphrase
from phasesign._cli.main import main
from phasesign._keys import PassphraseError, SigningKey, load_public_keys
from tests.cli.support import use_quick_passphrases


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    use_quick_passphrases(monkeypatch)
    monkeypatch.delenv("PHASESIGN_PASSPHRASE", raising=False)
    monkeypatch.setattr(sys.stdin, "isatty", lambda: False)


@pytest.fixture
def typed(monkeypatch):
    answers = []
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr(getpass, "getpass", lambda _prompt: answers.pop(0))
    return answers


def test_a_pair_is_written(tmp_path, capsys):
    (tmp_path / "keys").mkdir()
    assert main(["keygen", "keys/news.2026", "--no-passphrase"]) == 0
    key = SigningKey.load("keys/news.2026.key").public_key
    assert load_public_keys("keys/news.2026.pub") == [key]
    assert key.name == "news.2026"
    assert key.key_id in capsys.readouterr().out


def test_the_environment_gives_the_passphrase(monkeypatch):
    monkeypatch.setenv("PHASESIGN_PASSPHRASE", "right")
    assert main(["keygen", "a", "--name", "La Rédaction"]) == 0
    assert load_public_keys("a.pub")[0].name == "La Rédaction"
    with pytest.raises(PassphraseError):
        SigningKey.load("a.key", "")


def test_a_terminal_is_asked_and_may_try_again(typed):
    typed += ["right", "right", "wrong", "right"]
    assert main(["keygen", "a"]) == 0
    key, passphrase = unlock_with_passphrase("a.key")
    assert ([key.public_key], passphrase, typed) == (load_public_keys("a.pub"), "right", [])


@pytest.mark.parametrize(("answers", "words"), [(["one", "two"], "differ"), ([""], "empty")])
def test_a_mistyped_passphrase_writes_nothing(tmp_path, capsys, typed, answers, words):
    typed += answers
    assert main(["keygen", "a"]) == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "words"),
    [("a", "no terminal"), ("taken", "never overwritten"), ("missing/a", "does not exist"), ("", "no name")],
)
def test_refusals(tmp_path, capsys, name, words):
    (tmp_path / "taken.pub").write_text("old")
    assert main(["keygen", name]) == 2
    assert words in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("taken.pub", "old")]
