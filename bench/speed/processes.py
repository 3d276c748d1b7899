"""Time whole processes."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from ..workspace import Result

FFMPEG = ("ffmpeg", "-nostdin", "-v", "error", "-y")
PHASESIGN = (sys.executable, "-m", "phasesign")


@dataclass(frozen=True)
class Command:
    words: Sequence[object]
    status: int = 0
    checkout: Path | None = None
    """Another version of phasesign to run."""
    stream: Path | None = None
    """A file for its standard input."""

    def run(self) -> Result:
        words, environment = list(map(str, self.words)), dict(os.environ)
        if self.checkout:
            environment["PYTHONPATH"] = os.pathsep.join(map(str, (self.checkout / "sdk", self.checkout)))
        with tempfile.TemporaryFile() as errors, Path(self.stream or os.devnull).open("rb") as given:
            started = time.perf_counter()
            with subprocess.Popen(
                words,
                stdin=given,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                env=environment,
                cwd=self.checkout,
            ) as process:
                _, ended, usage = os.wait4(process.pid, 0)
                process.returncode = os.waitstatus_to_exitcode(ended)
            seconds = time.perf_counter() - started
            if process.returncode != self.status:
                errors.seek(0)
                raise SystemExit(f"{words} ended with status {process.returncode}:\n{errors.read().decode()}")
        return {
            "seconds": seconds,
            "cpu_seconds": usage.ru_utime + usage.ru_stime,
            "peak_mb": usage.ru_maxrss / 1024,
        }


def in_turns(commands: Mapping[str, Command], rounds: int) -> Result:
    """The medians. A machine's speed drifts, so the commands alternate."""
    runs = [{name: command.run() for name, command in commands.items()} for _ in range(rounds)]
    return {
        name: {field: median(run[name][field] for run in runs) for field in runs[0][name]}
        | {"all_seconds": [run[name]["seconds"] for run in runs]}
        for name in commands
    }
