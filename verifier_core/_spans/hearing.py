"""Check the sound of each span once it has arrived, and at the end all that was heard between the spans."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from verifier_core._input.sound import SoundBlock
from verifier_core._input.spectrogram import Spectrogram
from verifier_core._outcome.report import SoundStatus

from .finding import Finding
from .profile import AUDIBLE_DB, Heard, Listening

# Seconds.
_OVERHANG = 4.2  # how far a span's sound can reach beyond it, delay included
_SEAM = 0.04  # sound between two spans that neither vouches for; a syllable needs three times as much
_LOOSE_END = 0.3  # the same at the copy's ends, which cuts and codecs blur
_EXCUSED = 0.2  # the same beside a span that is flagged already
_MOST_GAIN_CHANGE_DB = 20.0


@dataclass(frozen=True)
class Hearsay:
    status: SoundStatus
    faults: Mapping[Finding, Heard]
    """The spans whose sound differs, or could not be compared."""


class Hearing:
    def __init__(self) -> None:
        self._spectrogram = Spectrogram()
        self._heard: dict[Finding, Listening] = {}
        self._next = 0
        self._delay = 0.0
        self.origin = 0.0
        """The host's time of the first frame."""
        self.is_told = False
        """Whether the host has said anything of the sound."""
        self.has_track = False
        self._undecodable = False

    @property
    def is_incomplete(self) -> bool:
        return self._undecodable or self._spectrogram.overran

    def feed(self, block: SoundBlock) -> None:
        self._spectrogram.add(block)
        self.is_told = self.has_track = True

    def mark_undecodable(self) -> None:
        self.is_told = self.has_track = self._undecodable = True

    def catch_up(self, findings: Sequence[Finding], earliest: float, *, finished: bool = False) -> None:
        """`earliest` is the time before which no span can be found any more."""
        if finished:
            self._spectrogram.flush()
        while self._next < len(findings):
            finding = findings[self._next]
            reach = _OVERHANG if finding.statement.last else _LOOSE_END
            if not finished and self._spectrogram.end < self.origin + finding.end + reach:
                earliest = min(earliest, finding.start)
                break
            self._next += 1
            if finding.signer:
                self._listen(finding)
        self._spectrogram.forget_before(self.origin + earliest - 2 * _OVERHANG)

    def _listen(self, finding: Finding) -> None:
        start = self.origin + finding.start
        if listening := finding.profile.listen(finding.decoded, self._spectrogram, start, self._delay):
            self._heard[finding] = listening
            self._delay = listening.delay if listening.heard is Heard.MATCH else self._delay

    def so_far(self) -> Hearsay:
        """Before the end, silence may still turn out to be sound that was removed."""
        faults = {
            finding: each.heard for finding, each in self._heard.items() if each.heard is Heard.DIFFERENCE
        }
        return Hearsay(SoundStatus.NOT_CHECKED, {} if self.is_incomplete else faults)

    def conclude(self, duration: float) -> Hearsay:
        if not (self.is_told and self._heard) or self.is_incomplete:
            return Hearsay(SoundStatus.NOT_CHECKED, {})
        heard = dict(sorted(self._heard.items(), key=lambda pair: pair[0].start))
        kinds = {each.heard for each in heard.values()}
        if self._spectrogram.loudest() < AUDIBLE_DB and kinds != {Heard.MATCH}:
            return Hearsay(SoundStatus.REMOVED if Heard.SILENCE in kinds else SoundStatus.NONE, {})
        faults: dict[Finding, Heard] = {}
        for finding, each in heard.items():
            # Part of a span cannot be compared with the fingerprint of the whole.
            if each.heard not in (Heard.MATCH, Heard.NOTHING_SIGNED) and finding.is_whole(duration):
                faults[finding] = Heard.UNREADABLE if each.heard is Heard.UNREADABLE else Heard.DIFFERENCE
        for finding in (*self._with_additions(heard, duration), *_with_jumps_in_volume(heard)):
            faults[finding] = Heard.DIFFERENCE
        if Heard.DIFFERENCE in faults.values():
            return Hearsay(SoundStatus.DIFFERS, faults)
        return Hearsay(
            SoundStatus.MATCHES if Heard.MATCH in kinds and not faults else SoundStatus.NOT_CHECKED, faults
        )

    def _with_additions(self, heard: Mapping[Finding, Listening], duration: float) -> list[Finding]:
        """The spans in or beside which something can be heard that no span vouches for."""
        gain = max((each.gain for each in heard.values() if each.heard is Heard.MATCH), default=0.0)

        def is_audible(since: float, until: float) -> bool:
            return self._spectrogram.loudest(since, until) > AUDIBLE_DB + min(
                max(gain, 0), _MOST_GAIN_CHANGE_DB
            )

        def vouched(finding: Finding) -> tuple[float, float] | None:
            each, start, end = heard[finding], self.origin + finding.start, self.origin + finding.end
            if each.covers:
                return each.covers[0] - _SEAM / 2, each.covers[1] + _SEAM / 2
            return None if each.heard is Heard.NOTHING_SIGNED else (start - _EXCUSED, end + _EXCUSED)

        def limit(finding: Finding, neighbour: Finding | None, side: int) -> float:
            """Where this span's duty ends: before it for side -1, and after it for +1."""
            edge, far = (finding.start, 0.0) if side < 0 else (finding.end, duration)
            if neighbour and abs((neighbour.end if side < 0 else neighbour.start) - edge) <= finding.slack:
                theirs = vouched(neighbour)
                return theirs[side < 0] if theirs else self.origin + edge
            return (
                side * math.inf if abs(edge - far) <= finding.slack else self.origin + edge - side * _EXCUSED
            )

        blamed = []
        row = [None, *heard, None]
        for before, finding, after in zip(row, row[1:], row[2:], strict=False):
            assert finding
            since, until = limit(finding, before, -1), limit(finding, after, 1)
            stretches = [(since, until)]
            if own := vouched(finding):
                loose = [_LOOSE_END * math.isinf(each) for each in (since, until)]
                stretches = [(since, own[0] - loose[0]), (own[1] + loose[1], until)]
            if heard[finding].heard in (Heard.MATCH, Heard.NOTHING_SIGNED) and any(
                is_audible(*each) for each in stretches
            ):
                blamed.append(finding)
        return blamed


def _with_jumps_in_volume(heard: Mapping[Finding, Listening]) -> list[Finding]:
    """The features ignore volume, so a span could otherwise be turned down until nobody hears it."""
    gains = {finding: each.gain for finding, each in heard.items() if each.heard is Heard.MATCH}
    loudest = max(gains.values(), default=0.0)
    return [finding for finding, gain in gains.items() if gain < loudest - _MOST_GAIN_CHANGE_DB]
