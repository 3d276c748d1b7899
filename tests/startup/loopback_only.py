"""Once imported, this stops a process from listening on or calling any address but loopback."""

import os
import sys


def _check(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        address = arguments[1]
        if isinstance(address, tuple) and address[0] not in ("127.0.0.1", "::1"):
            print(f"{event} {address} is not loopback", file=sys.stderr, flush=True)
            os._exit(97)


sys.addaudithook(_check)
