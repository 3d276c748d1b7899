"""Run commands without the cost of a process, or of Argon2."""

import io
from contextlib import chdir, redirect_stderr, redirect_stdout
from hashlib import shake_256
from subprocess import CompletedProcess

from nacl.pwhash import argon2id

from phasesign._cli.main import main


def run(folder, *arguments):
    with chdir(folder), redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        try:
            status = main([*map(str, arguments)])
        except SystemExit as stop:
            status = stop.code
    return CompletedProcess(arguments, status, out.getvalue(), errors.getvalue())


def use_quick_passphrases(monkeypatch):
    """The tests of key files use the real derivation."""
    monkeypatch.setattr(argon2id, "kdf", lambda size, words, salt, *_: shake_256(salt + words).digest(size))
