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
    ReferenceCheck,
    Report,
    SoundBlock,
    Verifier,
    displayable,
    parse_public_keys,
)
from verifier_core._toolkit import (
    MAX_EDITS,
    MAX_REFERENCE_BYTES,
    PRIVATE_KEY_TAG,
    REFERENCE_MAGIC,
    Envelope,
    Manifest,
    PixelLayout,
    Reference,
    TooManyEditsError,
    TrackKind,
    catalog,
    check_duration,
    check_key_count,
    check_picture_size,
    decode_text,
    frame_from_buffer,
    is_readable_format,
    read_contents,
)

__all__ = [
    "REFERENCE_READ_BYTES",
    "Check",
    "Container",
    "check_limits",
    "check_reference",
    "displayable",
    "is_readable_format",
    "is_reference",
    "last_problem",
    "read_text",
]

# One byte more than the limit is enough for the parser to refuse the file.
REFERENCE_READ_BYTES = MAX_REFERENCE_BYTES + 1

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


def is_reference(head: Any, file_name: str) -> bool:
    """Whether a file is meant as a reference. `head` is a Uint8Array of its first bytes."""
    return file_name.lower().endswith(catalog.SUFFIX) or bool(head.to_bytes().startswith(REFERENCE_MAGIC))


def check_reference(data: Any) -> None:
    """Raises unless the Uint8Array has the form of a reference. Its signature is checked with the video."""
    Reference.from_body(Envelope.parse(data.to_bytes()).body)


def _has_envelope(data: bytes) -> bool:
    try:
        Envelope.parse(data)
    except PhasesignError:
        return False
    return True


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
        self.drops_sound = contents.drops_sound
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


class _Pass:
    """One reading of a video. The browser copies each picture straight into `buffer`."""

    def __init__(self, reader: Verifier | ReferenceCheck) -> None:
        self._reader = reader
        self._buffer = np.empty(0, np.uint8)

    def buffer(self, size: int) -> NDArray[np.uint8]:
        if size != self._buffer.size:
            self._buffer = np.empty(size, np.uint8)
        return self._buffer

    def feed(self, layout: str, time: float, duration: float) -> None:
        self._reader.feed(frame_from_buffer(self._buffer, PixelLayout(**json.loads(layout)), time, duration))

    def feed_sound(self, samples: Any, channels: int, rate: int, time: float) -> None:
        """`samples` is a Float32Array that holds one channel after another."""
        planes = np.frombuffer(samples.to_bytes(), np.float32).reshape(channels, -1)
        self._reader.feed_sound(SoundBlock(time=time, samples=planes, rate=rate))


class Comparison(_Pass):
    """The second pass. The first has already noted what cannot be decoded, so such marks are passed over."""

    def __init__(self, outcome: ReferenceCheck | Report) -> None:
        self._outcome = outcome
        self.wants_video = isinstance(outcome, ReferenceCheck)
        if isinstance(outcome, ReferenceCheck):
            super().__init__(outcome)

    def mark_undecodable_sound(self) -> None:
        pass

    mark_unreadable = mark_transparency = mark_undecodable_sound

    def finish(self) -> str:
        outcome = self._outcome
        return _answer(outcome if isinstance(outcome, Report) else outcome.finish())


class Check(_Pass):
    """The first pass, and then the search for the video's reference."""

    def __init__(
        self,
        key_lines: str,
        manifest: Any,
        check_signature: Callable[[str, str, str], bool],
        seek_reference: bool,
    ) -> None:
        lines = json.loads(key_lines)
        check_key_count(len(lines))
        self._verifier = Verifier(
            [PublicKey.parse(line) for line in lines],
            lambda key, message, signature: check_signature(key.hex(), message.hex(), signature.hex()),
            manifest=manifest.to_bytes() if manifest else None,
            seek_reference=seek_reference,
        )
        super().__init__(self._verifier)
        self._search: catalog.Search | None = None
        self._fetched: dict[str, bytes | None] = {}
        self._found: list[bytes] = []
        self.found_references = self.damaged_references = 0

    def expect_sound(self) -> None:
        self._verifier.expect_sound()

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
        return _answer(self._verifier.finish(file_sha256))

    def wanted_files(self) -> str:
        """The catalog's files to give to `take_file` before the next call. Empty once the search is over."""
        try:
            if self._search is None:
                self._search = self._verifier.search_catalog()
                paths = next(self._search)
            else:
                paths = self._search.send(self._fetched)
        except StopIteration as done:
            self._found = [data for data in done.value if _has_envelope(data)]
            self.found_references = len(self._found)
            self.damaged_references = len(done.value) - len(self._found)
            paths = []
        self._fetched = dict.fromkeys(paths)
        return json.dumps([{"path": path, "limit": _read_limit(path)} for path in paths])

    def take_file(self, path: str, data: Any) -> None:
        self._fetched[path] = data.to_bytes()

    def compare_with_found(self) -> Comparison:
        return Comparison(self._verifier.compare(self._found))

    def compare_with(self, reference: Any) -> Comparison:
        return Comparison(self._verifier.compare([reference.to_bytes()]))


def _read_limit(path: str) -> int:
    return REFERENCE_READ_BYTES if path.endswith(catalog.SUFFIX) else catalog.MAX_INDEX_BYTES


def _answer(report: Report) -> str:
    fields = report.to_dict()
    return json.dumps({"report": _safe_to_show(fields), "json": json.dumps(fields, indent=2) + "\n"})


def _safe_to_show(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _safe_to_show(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_safe_to_show(item) for item in value]
    return displayable(value) if isinstance(value, str) else value
