"""`phasesign keygen`: make NAME.key and NAME.pub."""

import argparse
import os
from pathlib import Path

from phasesign._keys import PASSPHRASE_VARIABLE, SigningKey
from phasesign._keys.signing import check_no_key_at
from phasesign._storage.files import atomic_output, check_output
from verifier_core import UsageError, displayable

from ._passphrase import new_passphrase


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stem", metavar="NAME", help="writes NAME.key and NAME.pub; may include a folder")
    parser.add_argument("--name", metavar="TEXT", help="the signer's name as viewers see it (default: NAME)")
    parser.add_argument(
        "--no-passphrase",
        action="store_true",
        help=f"leave the key unencrypted (default: use {PASSPHRASE_VARIABLE}, or ask)",
    )


def run(arguments: argparse.Namespace) -> int:
    stem = arguments.stem.removesuffix(".key")
    if os.path.split(stem)[1].strip() in ("", ".", ".."):
        raise UsageError("The key has no name.", "Give one, as in `phasesign keygen newsroom`.")
    private_path, public_path = Path(f"{stem}.key"), Path(f"{stem}.pub")
    for path in (private_path, public_path):
        check_no_key_at(path)
        check_output(path)
    key = SigningKey.generate(private_path.stem if arguments.name is None else arguments.name)
    key.save(private_path, None if arguments.no_passphrase else new_passphrase())
    try:
        with atomic_output(public_path, force=False) as temporary:
            temporary.write_text(key.public_key.to_line() + "\n", encoding="utf-8")
    except BaseException:
        private_path.unlink()  # Nothing is signed with it yet, and alone it would block a second try.
        raise
    protection = "not encrypted" if arguments.no_passphrase else "encrypted"
    print(f"Private key  {displayable(str(private_path))} ({protection}; keep it secret, and back it up)")
    print(f"Public key   {displayable(str(public_path))} (publish it)")
    print(f"Key id       {key.public_key.key_id}")
    print("Next         make its notice with `phasesign revoke` and store that apart, in case of loss")
    return 0
