"""Get a passphrase from the environment or, on a terminal, by asking."""

import getpass
import os
import sys

from phasesign._keys import PASSPHRASE_VARIABLE, PassphraseError, SigningKey
from phasesign._storage.files import StrPath
from verifier_core import UsageError, displayable

_TRIES = 3


def unlock_key(path: StrPath) -> SigningKey:
    return unlock_with_passphrase(path)[0]


def unlock_with_passphrase(path: StrPath) -> tuple[SigningKey, str | None]:
    """The key, and the passphrase if it had to be typed, for processes that will load the key again."""
    try:
        return SigningKey.load(path), None
    except PassphraseError:
        if os.environ.get(PASSPHRASE_VARIABLE) or not _on_terminal():
            raise
    prompt = f"Passphrase for {displayable(str(path))}: "
    for _ in range(_TRIES - 1):
        passphrase = _ask(prompt)
        try:
            return SigningKey.load(path, passphrase), passphrase
        except PassphraseError:
            print("That did not unlock the key.", file=sys.stderr)
    passphrase = _ask(prompt)
    return SigningKey.load(path, passphrase), passphrase


def new_passphrase() -> str:
    if passphrase := os.environ.get(PASSPHRASE_VARIABLE):
        return passphrase
    if not _on_terminal():
        raise UsageError(
            "There is no terminal on which to ask for a passphrase.",
            f"Set {PASSPHRASE_VARIABLE}, or use --no-passphrase.",
        )
    passphrase = _ask("Passphrase for the new key: ")
    if not passphrase:
        raise UsageError("The passphrase is empty.", "Type one, or use --no-passphrase.")
    if _ask("The same again: ") != passphrase:
        raise UsageError("The two passphrases differ.", "Run the command again.")
    return passphrase


def _on_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _ask(prompt: str) -> str:
    try:
        return getpass.getpass(prompt)
    except EOFError:
        raise UsageError("No passphrase was typed.", "Run the command again.") from None
