"""`phasesign inspect`: numbers and a picture that explain why a video signs easily or not."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from phasesign._base.monitor import Monitor
from phasesign._storage.files import atomic_output, check_output
from phasesign._verifying.diagnosis import Diagnosis, diagnose
from phasesign._verifying.figure import draw_figure
from phasesign._verifying.verify import read_manifest
from verifier_core import UsageError, displayable

from ._progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a video, signed or not")
    parser.add_argument(
        "--manifest", metavar="F", type=Path, help="default: FILE.phasesign.json, if it exists"
    )
    parser.add_argument("--source", metavar="IN", type=Path, help="the video that FILE was made from")
    parser.add_argument(
        "--png", metavar="OUT", type=Path, help="draw source, signed frame, residual and spectrum"
    )
    parser.add_argument("--at", metavar="SECONDS", type=float, default=0.3, help="the frame to draw")
    parser.add_argument("--force", action="store_true", help="replace an existing picture")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def _describe(diagnosis: Diagnosis, host: Path) -> str:
    energy = diagnosis.in_band_energy
    lines = [
        f"In-band energy of {host} (mean square, in levels; more makes signing harder)",
        f"  bound  {energy['bound']:.2f} on Cb",
        f"  paper  {energy['paper']:.2f} on Cr",
        f"Decoding margin in mode {diagnosis.mode}",
        *(
            f"  {max(each.start, 0):.1f} to {each.end:.1f} s: {each.margin:.3g} {each.unit} to spare, "
            f"bit accuracy {each.bit_accuracy:.3f}"
            for each in diagnosis.margins
        ),
    ]
    return "\n".join(map(displayable, lines if diagnosis.margins else [*lines, "  no mark could be read"]))


def run(arguments: argparse.Namespace) -> int:
    if arguments.png:
        if not arguments.source:
            raise UsageError("The picture compares two videos.", "Add --source with the unsigned one.")
        if arguments.png.suffix.lower() != ".png":
            raise UsageError(f"{arguments.png} does not end in .png.", "Choose another name.")
        check_output(arguments.png, force=arguments.force)
    manifest = read_manifest(arguments.file, arguments.manifest)
    with progress_bar() as show:
        diagnosis = diagnose(arguments.file, manifest, arguments.source, Monitor(show))
    if arguments.png:
        plane = "Cb" if diagnosis.mode == "bound" else "Cr"
        with atomic_output(arguments.png, force=arguments.force) as temporary:
            draw_figure(arguments.source, arguments.file, arguments.at, plane, temporary)
    host = arguments.source or arguments.file
    print(json.dumps(asdict(diagnosis), indent=2) if arguments.json else _describe(diagnosis, host))
    return 0
