"""`phasesign revoke`: write a notice."""

import argparse
import sys
from pathlib import Path

from phasesign._keys import load_notices
from phasesign._revoking.revoke import check_note, checked_video_id, revoke
from phasesign._storage import ledger
from phasesign._storage.files import atomic_output, check_output
from verifier_core import NoticeError, UsageError, displayable

from ._passphrase import unlock_key
from ._trust import STANDARD_STREAM


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--key", metavar="K", type=Path, required=True, help="the private key")
    parser.add_argument("--video", metavar="ID", help="withdraw only this video (default: the whole key)")
    parser.add_argument("--note", metavar="TEXT", default="", help="for viewers, such as a correction")
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help="or - for standard output")
    parser.add_argument("--record", metavar="FILE", type=Path, help="add the withdrawal to this record")
    parser.add_argument("--force", action="store_true", help="replace an existing notice")
    parser.epilog = "A notice has no effect until it is given to `verify` or `web` with --revoked."


def _check_output(path: Path, force: bool) -> None:
    """Even --force must not cost a key, or a list of other notices."""
    check_output(path, force=force)
    if not path.exists() or not path.stat().st_size:
        return
    try:
        is_one_notice = len(load_notices(path)) <= 1
    except NoticeError:
        is_one_notice = False
    if not is_one_notice:
        raise UsageError(f"{path} is not a single notice, so it is not replaced.", "Choose another name.")


def run(arguments: argparse.Namespace) -> int:
    video = None if arguments.video is None else checked_video_id(arguments.video)
    check_note(arguments.note)
    path = None if arguments.output == STANDARD_STREAM else Path(arguments.output)
    if path:
        _check_output(path, arguments.force)
    if arguments.record:
        if video is None:
            raise UsageError("The record lists videos, not keys.", "Add --video, or leave out --record.")
        ledger.prepare(arguments.record)
    key = unlock_key(arguments.key)
    text, key_id = revoke(key, video=video, note=arguments.note), key.public_key.key_id
    if path:
        with atomic_output(path, force=arguments.force) as temporary:
            temporary.write_text(text, "ascii")
    else:
        print(text, end="")
    if arguments.record and video:
        entry = ledger.Entry(event=ledger.WITHDRAWN, key_id=key_id, video_id=video, note=arguments.note)
        ledger.append(arguments.record, entry)
    does = f"withdraws the video {video} of" if video else "revokes, with all its videos,"
    lines = [
        f"{path or 'The notice'} {does} the key {key_id} ({key.public_key.name}).",
        "It takes effect once you publish it, as with `phasesign web --revoked`.",
        *(
            []
            if video
            else ["Until then keep it safe, apart from the key: anyone who has it can publish it."]
        ),
    ]
    print("\n".join(map(displayable, lines)), file=sys.stdout if path else sys.stderr)
    return 0
