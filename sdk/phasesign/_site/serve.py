"""Serve a built site to this machine alone. Hosting it for others is any static host's job."""

import logging
import sys
from collections.abc import Callable
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from phasesign._base.errors import SetupError

_log = logging.getLogger(__name__)

_LOOPBACK = "127.0.0.1"


class _Handler(SimpleHTTPRequestHandler):
    def guess_type(self, path: Any) -> str:
        # The Windows registry often calls JavaScript plain text, which browsers refuse to run.
        return "text/javascript" if str(path).endswith(".js") else super().guess_type(path)

    def log_message(self, format: str, *args: Any) -> None:
        _log.debug("%r", format % args)


class _Server(ThreadingHTTPServer):
    # A page asks for many modules at once, and the default backlog of 5 would make some wait a second.
    request_queue_size = 64

    def handle_error(self, request: Any, client_address: Any) -> None:
        _log.debug("A request failed: %r", sys.exception())


def site_server(directory: Path, port: int) -> ThreadingHTTPServer:
    """A server that listens but does not yet answer. Port 0 takes any free one."""
    try:
        return _Server((_LOOPBACK, port), partial(_Handler, directory=str(directory)))
    except (OSError, OverflowError) as error:
        raise SetupError(f"Cannot listen on port {port}: {error}.", "Choose another with --port.") from error


def serve_site(directory: Path, port: int, on_ready: Callable[[str], object] | None = None) -> None:
    """Serve until interrupted. `on_ready` is given the page's address once it can be opened."""
    with site_server(directory, port) as server:
        if on_ready:
            on_ready(f"http://{_LOOPBACK}:{server.server_port}/")
        server.serve_forever()
