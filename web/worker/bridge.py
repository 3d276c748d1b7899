"""The worker's way into verifier_core. Answers are JSON, with text that is safe to show."""

import json
import math
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verifier_core import (
    InvalidKeyError,
    PhasesignError,
    PublicKey,
    SoundBlock,
    Verifier,
    displayable,
    parse_public_keys,
)
from verifier_core._toolkit import (
    MAX_EDITS,
    PRIVATE_KEY_TAG,
    Manifest,
    PixelLayout,
    TooManyEditsError,
    TrackKind,
    check_duration,
    check_key_count,
    check_picture_size,
    decode_text,
    frame_from_buffer,
    is_readable_format,
    read_contents,
)

__all__ = [
    "Check",
    "Container",
    "check_limits",
    "displayable",
    "is_readable_format",
    "last_problem",
    "read_text",
]

_KEY_SUFFIXES = (".pub", ".pem", ".der", ".key")
# A Matroska walk visits every block, and the browser is too slow to ask for each one.
_WINDOW_BYTES = 1 << 20


def last_problem() -> str:
    """The cause and advice of the exception that last reached JavaScript, or null if it was not ours."""
    error = getattr(sys, "last_exc", None)
    if not isinstance(error, PhasesignError):
        return "null"
    return json.dumps({"cause": displayable(error.cause), "advice": displayable(error.advice)})


def read_text(data: Any, file_name: str) -> str:
    """Read a Uint8Array as a manifest or as public keys."""
    content: bytes = data.to_bytes()
    if _is_manifest(content):
        Manifest.parse(content)
        return json.dumps({"kind": "manifest"})
    path = PurePosixPath(file_name)
    try:
        keys = parse_public_keys(content, name=path.stem)
    except InvalidKeyError as error:
        if path.suffix.lower() in _KEY_SUFFIXES:
            raise
        raise InvalidKeyError(
            "This is not a video, a key or a manifest.", f"If it is meant as a key: {error}"
        ) from None
    entries = [{"line": key.to_line(), "id": key.key_id, "name": key.name} for key in keys]
    return json.dumps({"kind": "keys", "keys": entries})


def _is_manifest(content: bytes) -> bool:
    """A private key file is JSON too, and must get the key parser's warning."""
    try:
        text = decode_text(content)
    except UnicodeError:
        return False
    return text.lstrip().startswith("{") and f'"{PRIVATE_KEY_TAG}"' not in text


def check_limits(width: int, height: int, seconds: float) -> None:
    check_picture_size(width, height)
    check_duration(seconds)


class _BufferedFile:
    """`fetch` takes an offset and a count, and gives a Uint8Array."""

    def __init__(self, size: int, fetch: Callable[[int, int], Any]) -> None:
        self._size, self._fetch = size, fetch
        self._start, self._window = 0, b""

    def read(self, offset: int, count: int) -> bytes:
        if offset < self._start or min(offset + count, self._size) > self._start + len(self._window):
            self._start, self._window = offset, self._fetch(offset, max(count, _WINDOW_BYTES)).to_bytes()
        return self._window[offset - self._start : offset - self._start + count]


class Container:
    """What one file's headers say."""

    def __init__(self, format_name: str, size: int, fetch: Callable[[int, int], Any]) -> None:
        self._contents = contents = read_contents(format_name, size, _BufferedFile(size, fetch).read)
        self.video_tracks, self.sound_tracks = contents.video_tracks, contents.sound_tracks
        self.hidden_columns, self.hidden_rows = map(float, contents.hidden_pixels)
        self.broken_after = contents.first_break.seconds if contents.first_break else None

    def edits(self, kind: TrackKind, place: int) -> str:
        try:
            # Players apply no more of a fragmented file's edit list than Mediabunny does.
            edits = () if self._contents.fragmented else self._contents.edits(kind, place)
        except TooManyEditsError as error:
            return json.dumps({"count": error.count, "limit": MAX_EDITS})
        entries = [
            {
                "from": edit.start,
                "to": None if math.isinf(edit.end) else edit.end,
                "at": edit.at,
                "speed": edit.speed,
            }
            for edit in edits
        ]
        return json.dumps({"edits": entries})


class Check:
    """One video's verification. The browser copies each picture straight into `buffer`."""

    def __init__(
        self, key_lines: str, manifest: Any, check_signature: Callable[[str, str, str], bool]
    ) -> None:
        lines = json.loads(key_lines)
        check_key_count(len(lines))
        self._verifier = Verifier(
            [PublicKey.parse(line) for line in lines],
            lambda key, message, signature: check_signature(key.hex(), message.hex(), signature.hex()),
            manifest=manifest.to_bytes() if manifest else None,
        )
        self._buffer = np.empty(0, np.uint8)

    def buffer(self, size: int) -> NDArray[np.uint8]:
        if size != self._buffer.size:
            self._buffer = np.empty(size, np.uint8)
        return self._buffer

    def feed(self, layout: str, time: float, duration: float) -> None:
        self._verifier.feed(
            frame_from_buffer(self._buffer, PixelLayout(**json.loads(layout)), time, duration)
        )

    def expect_sound(self) -> None:
        self._verifier.expect_sound()

    def feed_sound(self, samples: Any, channels: int, rate: int, time: float) -> None:
        """`samples` is a Float32Array that holds one channel after another."""
        planes = np.frombuffer(samples.to_bytes(), np.float32).reshape(channels, -1)
        self._verifier.feed_sound(SoundBlock(time=time, samples=planes, rate=rate))

    def mark_undecodable_sound(self) -> None:
        self._verifier.mark_undecodable_sound()

    def mark_further_sound_track(self, sha256: str) -> None:
        self._verifier.mark_further_sound_track(bytes.fromhex(sha256))

    def mark_unreadable(self) -> None:
        self._verifier.mark_unreadable()

    def mark_extra_video_track(self) -> None:
        self._verifier.mark_extra_video_track()

    def mark_transparency(self) -> None:
        self._verifier.mark_transparency()

    def mark_crop(self, columns: float, rows: float) -> None:
        self._verifier.mark_crop(columns, rows)

    def wants_file_hash(self) -> bool:
        return self._verifier.wants_file_hash

    def spans(self) -> str:
        return json.dumps([asdict(span) for span in self._verifier.spans])

    def finish(self, file_sha256: str | None) -> str:
        report = self._verifier.finish(file_sha256).to_dict()
        return json.dumps({"report": _safe_to_show(report), "json": json.dumps(report, indent=2) + "\n"})


def _safe_to_show(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _safe_to_show(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_safe_to_show(item) for item in value]
    return displayable(value) if isinstance(value, str) else value
