"""The notices that a site publishes."""

import json
from collections.abc import Sequence
from pathlib import Path

from phasesign._keys import load_notices
from verifier_core import Notice

LIST_FILE = "notices.json"
_VERSION = 1


def notice_texts(files: Sequence[Path | Notice]) -> list[str]:
    """Each notice once, checked and written anew, so that nothing else in those files is published."""
    return [notice.to_text() for notice in load_notices(files)]


def list_file(texts: Sequence[str]) -> bytes:
    return json.dumps({"version": _VERSION, "notices": texts}).encode()
