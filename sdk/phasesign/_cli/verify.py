"""`phasesign verify`: check one video."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

from phasesign._keys import load_public_keys
from phasesign._verifying.verify import verify
from verifier_core import Face, FaceStatus, Report, Verdict, displayable

from ._comparison import add_reference_arguments, comparison_fields, labelled, timeline
from ._progress import progress_bar

EXIT_STATUS = {Verdict.VERIFIED: 0, Verdict.NOT_VERIFIED: 1, Verdict.PARTLY_VERIFIED: 3}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="the video to check")
    parser.add_argument(
        "--pub",
        metavar="P",
        type=Path,
        action="append",
        required=True,
        help="a public key you trust; repeatable",
    )
    parser.add_argument(
        "--manifest", metavar="F", type=Path, help="default: FILE.phasesign.json, if it exists"
    )
    add_reference_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    parser.epilog = "Exit status: 0 VERIFIED, 1 NOT VERIFIED, 2 error, 3 PARTLY VERIFIED."


def _seconds(faces: Sequence[Face]) -> float:
    """For how long any of them is in the picture. They are listed in order of time."""
    seconds = reached = 0.0
    for face in faces:
        seconds += max(0.0, face.end - max(face.start, reached))
        reached = max(reached, face.end)
    return seconds


def _faces(faces: Sequence[Face]) -> list[str]:
    by_status = {status: [face for face in faces if face.status is status] for status in FaceStatus}
    lines = [f"{status} for {_seconds(alike):.1f} s" for status, alike in by_status.items() if alike]
    return [f"{', '.join(lines)}; --json lists them" if faces else "none was signed"]


def describe(report: Report) -> str:
    fields: dict[str, list[str]] = {}
    if report.verdict is not Verdict.NOT_VERIFIED:
        fields["signer"] = [f"{report.key_name or 'unnamed key'} (key id {report.key_id})"]
        fields["message"] = [report.message or ""]
        fields["description"] = (report.description or "").splitlines()
        fields["mode"] = [report.mode]
    if report.byte_identical is not None:
        fields["file"] = ["byte-identical to the signed one" if report.byte_identical else "a changed copy"]
    if found := report.alignment:
        fields["alignment"] = [
            f"scale {found.scale_x:.3f} x {found.scale_y:.3f}, turned {found.rotation:.2f} degrees, "
            f"shifted {found.shift_x:+.1%}, {found.shift_y:+.1%}"
        ]
    fields |= comparison_fields(report)
    if report.reference or (report.format == 2 and report.key_name is not None):
        fields["sound"], fields["faces"] = [report.sound], _faces(report.faces)
    fields["timeline"] = list(timeline(report.spans))
    fields["not checked"] = list(report.not_checked)
    fields["warning"] = list(report.warnings)
    fields["next"] = [report.advice] if report.advice else []
    return "\n".join(map(displayable, [str(report.verdict), report.reason, *labelled(fields)]))


def run(arguments: argparse.Namespace) -> int:
    keys = [key for path in arguments.pub for key in load_public_keys(path)]
    with progress_bar() as show:
        report = verify(
            arguments.file,
            keys=keys,
            manifest=arguments.manifest,
            catalog=arguments.catalog,
            reference=arguments.reference,
            progress=show,
        )
    print(json.dumps(report.to_dict(), indent=2) if arguments.json else describe(report))
    return EXIT_STATUS[report.verdict]
