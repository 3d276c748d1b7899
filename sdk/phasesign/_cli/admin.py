"""`phasesign admin`: serve the signing UI and JSON API."""

import argparse
import logging
import sys
from pathlib import Path

from phasesign._admin.app import Settings
from phasesign._admin.server import open_server
from verifier_core import displayable

from ._passphrase import unlock_key


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--key", metavar="K", type=Path, required=True, help="the private key")
    add("--port", metavar="N", type=int, default=8750, help="0 picks a free one (default: %(default)s)")
    add("--host", metavar="IP", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    add(
        "--data",
        metavar="DIR",
        type=Path,
        default=Path("phasesign-admin"),
        help="holds the token, the jobs and their videos (default: %(default)s)",
    )
    add(
        "--max-upload", metavar="MB", type=int, default=4000, help="the largest upload (default: %(default)s)"
    )
    add("--public-url", metavar="URL", help="the address that users type; https:// turns on secure cookies")
    add("--proxy", metavar="IP", default="127.0.0.1", help="the TLS proxy's address (default: %(default)s)")
    add("--numpy-wheel", metavar="FILE", type=Path, help="for the verifier site, as in `phasesign web`")


def run(arguments: argparse.Namespace) -> int:
    settings = Settings(arguments.max_upload * 10**6, arguments.public_url, arguments.numpy_wheel)
    key = unlock_key(arguments.key)
    logging.basicConfig(format="%(asctime)s %(name)s: %(message)s")
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with open_server(
        key, arguments.data, settings, host=arguments.host, port=arguments.port, proxy=arguments.proxy
    ) as server:
        print(f"Signing as   {key.public_key.name} ({key.public_key.key_id})")
        print(f"Token file   {displayable(str(server.token_path))}")
        if sys.stdout.isatty():  # Anywhere else it would end up in a log.
            print(f"Token        {server.token}")
        print(f"Open         {server.url}", flush=True)
        if settings.public_url and not settings.behind_tls:
            print("warning: without https, the token crosses the network unencrypted.", file=sys.stderr)
        server.waitress.run()
    return 0
