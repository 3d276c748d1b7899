"""Sign and verify files."""

from dataclasses import dataclass
from pathlib import Path

from ..workspace import MESSAGE, Result
from .footage import looped
from .processes import FFMPEG, PHASESIGN, Command, in_turns

_READING_ROUNDS = 5


@dataclass(frozen=True)
class Trial:
    """The keys lie beside the source."""

    source: Path
    rounds: int = 1
    release: Path | None = None

    @property
    def public_key(self) -> Path:
        return self.source.parent / "bench.pub"

    @property
    def signed(self) -> Path:
        return self.source.with_suffix(".signed.mp4")

    def signing(self, source: object, output: object) -> tuple[object, ...]:
        key = self.source.parent / "bench.key"
        return (*PHASESIGN, "sign", source, "-o", output, "--key", key, "--message", MESSAGE, "--force")

    def verifying(self, video: object) -> tuple[object, ...]:
        return (*PHASESIGN, "verify", video, "--pub", self.public_key)

    def sign_once(self, catalog: Path) -> None:
        if not (self.signed.exists() and catalog.exists()):
            Command((*self.signing(self.source, self.signed), "--catalog", catalog)).run()


def decoding(video: Path) -> Command:
    return Command((*FFMPEG, "-i", video, "-f", "null", "-"))


def signing(trial: Trial) -> Result:
    source, x264 = trial.source, ("-c:v", "libx264", "-preset", "medium", "-crf", 23, "-c:a", "copy")
    commands = {
        "transcode": Command((*FFMPEG, "-i", source, *x264, source.with_suffix(".plain.mp4"))),
        "sign": Command(trial.signing(source, source.with_suffix(".timed.mp4"))),
    }
    if trial.release:
        words = trial.signing(source, source.with_suffix(".release.mp4"))
        commands["the release signs"] = Command(words, checkout=trial.release)
    return in_turns(commands, trial.rounds)


def verifying(trial: Trial) -> Result:
    catalog = trial.source.with_suffix(".catalog")
    trial.sign_once(catalog)
    commands = {
        "decode": decoding(trial.signed),
        "verify": Command(trial.verifying(trial.signed)),
        "verify with a reference": Command((*trial.verifying(trial.signed), "--catalog", catalog)),
        "decode unsigned": decoding(trial.source),
        "verify unsigned": Command(trial.verifying(trial.source), status=1),
    }
    return in_turns(commands, min(_READING_ROUNDS, 2 * trial.rounds - 1))


def scaling(trial: Trial) -> Result:
    commands = {}
    for name, times in (("once", 1), ("ten times", 10)):
        each = Trial(looped(trial.source, times))
        commands[f"sign {name}"] = Command(each.signing(each.source, each.signed))
        commands[f"verify {name}"] = Command(each.verifying(each.signed))
    return in_turns(commands, 1)
