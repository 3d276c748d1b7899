"""`phasesign sign`: sign one video."""

import argparse
import json
from pathlib import Path

from phasesign._base.results import Signed
from phasesign._signing.sign import sign
from verifier_core import displayable

from ._passphrase import unlock_key
from ._progress import progress_bar
from ._signing_options import add_signing_arguments, signing_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="IN", type=Path, help="the video to sign")
    parser.add_argument(
        "-o", "--output", metavar="OUT", type=Path, required=True, help="its extension chooses the container"
    )
    add_signing_arguments(parser)


def describe(signed: Signed) -> str:
    rungs = sorted(set(signed.span_psnr), reverse=True)
    lines = [
        f"Signed {signed.output}",
        f"  message   {signed.message}",
        f"  key id    {signed.key_id}",
        f"  video id  {signed.video_id}",
        f"  mode      {signed.mode}",
        f"  strength  {', '.join(f'{rung:g}' for rung in rungs)} dB (measured {signed.psnr_measured:.1f} dB)",
        f"  verified  {', '.join(['as written', *(f'after {name}' for name in signed.survives)])}",
        f"  manifest  {signed.manifest_path} ({'optional' if signed.mode == 'bound' else 'needed'})",
    ]
    if signed.reference_path:
        lines.append(f"  reference {signed.reference_path}")
    return "\n".join(map(displayable, lines))


def run(arguments: argparse.Namespace) -> int:
    options = signing_options(arguments)
    key = unlock_key(arguments.key)
    with progress_bar() as show:
        signed = sign(
            arguments.source,
            arguments.output,
            key=key,
            catalog=arguments.catalog,
            record=arguments.record,
            force=arguments.force,
            progress=show,
            **options,
        )
    print(json.dumps(signed.to_dict(), indent=2) if arguments.json else describe(signed))
    return 0
