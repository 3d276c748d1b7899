"""Follow a stream span by span.

While all is well, each span says where the next begins, and nothing is searched. When that fails, the pilots are
scanned for a span at any time; when that fails too, the picture is looked for at other scales and angles.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._frame import Frame
from .._geometry import Geometry
from .._signature import Keyring
from .._sync import Backoff
from . import acquisition, sheets
from .acquisition import BRIEF, USUAL, Guess, PilotTrack, Tempo
from .features import REACH_SECONDS
from .finding import MOST_SLACK, Decoded, Finding, decode, examine
from .window import Window

_KEPT_SECONDS = 9.5  # the longest span, the wait between scans, and room on both sides
_FIRST_SCAN_SECONDS = 4.5
_SCAN_SECONDS = 2.0
# Encoders smear the steps between runs, so a span this close to its expected time is taken to be on time.
_TIMING_NOISE = 0.05
_MOST_DRIFT = 0.02
_SAME_PLACE = 0.3


class BoundReader:
    def __init__(self, first: Frame, keyring: Keyring) -> None:
        self._keyring = keyring
        self._window = Window(first)
        self._direct = Geometry(self._window.aspect, sheets.is_portrait(self._window.aspect))
        self._geometry = self._direct
        self._tracks: dict[tuple[Geometry, Tempo], PilotTrack] = {}
        self._backoff = Backoff(first_wait=2.0, longest_wait=8.0)
        self._expected: Guess | None = None
        self._next_scan = _FIRST_SCAN_SECONDS
        self._settled = 0.0
        """Where the last matching span ends. Nothing before is looked at again."""
        self._finished = False
        self.findings: list[Finding] = []
        self.sightings: set[float] = set()
        """Times at which a mark was seen while searching."""

    def feed(self, frame: Frame, time: float) -> None:
        self._window.add(frame, time)
        self._advance()
        self._window.forget_before(time - _KEPT_SECONDS)

    def finish(self, end: float) -> None:
        self._window.end, self._finished = end, True
        self._advance()

    def _is_complete(self, guess: Guess) -> bool:
        return self._finished or self._window.end >= guess.start + guess.seconds + REACH_SECONDS

    def _advance(self) -> None:
        while True:
            if self._expected:
                if not self._is_complete(self._expected):
                    return
                guess, self._expected = self._expected, None
                if self._read(guess, self._geometry, on_time=guess.start):
                    continue
                self._next_scan = self._window.end
            unread = self._window.end - self._settled
            if unread <= MOST_SLACK or not (self._finished or self._window.end >= self._next_scan):
                return
            self._next_scan = self._window.end + _SCAN_SECONDS
            if not self._scan():
                return

    def _tempos(self) -> list[Tempo]:
        # A brief span is a whole video, so it is only looked for in a file that is short enough to hold.
        whole_file_held = self._finished and self._window.start == 0 and not self.findings
        tempos = [USUAL, BRIEF] if whole_file_held else [USUAL]
        return tempos[::-1] if self._window.end < BRIEF.longest else tempos

    def _geometries(self, tempo: Tempo) -> Iterator[Geometry]:
        known = list(dict.fromkeys([self._geometry, self._direct]))
        yield from known
        if self._finished or self._backoff.due(self._window.end):
            found = acquisition.search(self._window, self._settled, tempo)
            if found and found not in known:
                yield found

    def _scan(self) -> bool:
        """Whether a new span was found."""
        since = self._settled - REACH_SECONDS
        self._tracks = {
            key: track for key, track in self._tracks.items() if key[0] in (self._geometry, self._direct)
        }
        for tempo in self._tempos():
            for geometry in self._geometries(tempo):
                track = self._tracks.setdefault((geometry, tempo), PilotTrack(geometry, tempo))
                track.update(self._window, since, self._finished)
                self.sightings.update(track.sightings())
                guesses = track.guesses()
                if any(self._read(guess, geometry) for guess in guesses if self._is_new(guess)):
                    return True
                if guesses and not geometry.direct and not self.findings:
                    self._geometry = geometry
        return False

    def _is_new(self, guess: Guess) -> bool:
        middle = guess.start + guess.seconds / 2
        return middle > self._settled and not any(
            abs(middle - (finding.start + finding.end) / 2) < _SAME_PLACE for finding in self.findings[-4:]
        )

    def _decode(self, guess: Guess, geometry: Geometry) -> Decoded | None:
        sibling = self.findings[-1].decoded.bits if self.findings else None
        return decode(self._window, guess, geometry, sibling)

    def _read(self, guess: Guess, geometry: Geometry, on_time: float | None = None) -> bool:
        """Try for a span here. `on_time` is its start if that is known from a neighbour."""
        if guess.start + guess.seconds / 4 >= self._window.end:
            return False
        decoded = self._decode(guess, geometry)
        if decoded is None and not geometry.direct and self._is_complete(guess):
            pilot_signs = np.zeros((sheets.SHEETS, 2 * sheets.BINS))
            pilot_signs[:, : 2 * sheets.PILOT_BINS] = 1
            planes = self._window.sheets(guess.start, guess.seconds)
            geometry = acquisition.polish(planes, pilot_signs, geometry)
            decoded = self._decode(guess, geometry)
        if decoded is None:
            return False
        seconds, signs = decoded.statement.seconds, sheets.slot_signs(decoded.bits)
        guess = Guess(guess.start + (guess.seconds - seconds) / 2, seconds)
        if on_time is None:
            for _ in range(2):
                guess = replace(guess, start=guess.start + self._lateness(guess, geometry, decoded))
            if not self._is_new(guess):
                return False
            if abs(guess.start - self._settled) < 2 * _TIMING_NOISE:
                guess = replace(guess, start=self._settled)
        else:
            late = self._lateness(guess, geometry, decoded)
            drift = np.sign(late) * np.clip(abs(late) - _TIMING_NOISE, 0, _MOST_DRIFT)
            guess = replace(
                guess, start=guess.start + float(late if abs(late) > 2 * _TIMING_NOISE else drift)
            )
        if not self._is_complete(guess):
            self._geometry, self._expected = geometry, guess
            return True
        if not geometry.direct:
            planes = self._window.sheets(guess.start, seconds)
            geometry = acquisition.polish(planes, signs, geometry)
        return self._record(guess, geometry, decoded)

    def _lateness(self, guess: Guess, geometry: Geometry, decoded: Decoded) -> float:
        return acquisition.lateness(self._window, guess, geometry, sheets.slot_signs(decoded.bits))

    def _record(self, guess: Guess, geometry: Geometry, decoded: Decoded) -> bool:
        finding = examine(self._window, guess.start, geometry, decoded, self._keyring)
        if finding is None:
            return False
        self.findings.append(finding)
        before = Guess(finding.start - guess.seconds, guess.seconds)
        if (
            finding.statement.index
            and before.start > self._window.start - MOST_SLACK
            and self._is_new(before)
        ):
            # Too faint to be found by itself, the span before may yield now that its time is known.
            self._read(before, geometry, on_time=before.start)
        self._geometry, self._expected = geometry, Guess(finding.end, guess.seconds)
        self._backoff.reset()
        if finding.matches or finding.signer is None:
            self._settled = max(self._settled, finding.end)
        return True
