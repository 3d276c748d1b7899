"""The child's side: take one order, sign the upload with the server's help, and say how it went."""

import os
import queue
import signal
import sys
import threading
import traceback
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from phasesign._base.results import Progress, Signed
from phasesign._signing.sign import sign
from verifier_core import PhasesignError, PublicKey

from . import wire
from .confinement import confine, limit_resources

_RESULT_FIELDS = ("duration", "psnr_target", "psnr_measured", "span_psnr", "survives")


class _Server:
    """The `Supervised` signer at the other end of the pipes."""

    def __init__(self, order: dict[str, Any], incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.public_key = PublicKey.parse(order["public_key"])
        self.assigned_id = bytes.fromhex(order["assigned_id"])
        self._outgoing, self._lock = outgoing, threading.RLock()
        self._signatures: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=[incoming], daemon=True).start()

    def _listen(self, incoming: IO[bytes]) -> None:
        try:
            while True:
                self._signatures.put(wire.receive(incoming)[1])
        finally:
            os._exit(1)  # The server has gone.

    def tell(self, kind: str, data: bytes = b"", **fields: object) -> None:
        with self._lock:
            wire.send(self._outgoing, {"kind": kind, **fields}, data)

    def show_progress(self, progress: Progress) -> None:
        self.tell("progress", **asdict(progress))

    def show_reference(self, body: bytes) -> None:
        self.tell("reference", body)

    def sign(self, data: bytes, /) -> bytes:
        with self._lock:
            self.tell("sign", data)
            return self._signatures.get()


def _work(order: dict[str, Any], server: _Server) -> None:
    paths = {name: path and Path(path) for name, path in order["paths"].items()}
    signed = sign(
        paths["source"],
        paths["video"],
        key=server,
        catalog=paths["catalog"],
        progress=server.show_progress,
        **order["options"],
    )
    server.show_progress(Progress("taking frames", None, signed.rungs, signed.warnings))
    result = {name: getattr(signed, name) for name in _RESULT_FIELDS}
    server.tell("done", **result, frame_seconds=_save_frames(paths, signed))


def _save_frames(paths: dict[str, Path], signed: Signed) -> float | None:
    """Save a frame from about where the mark is strongest, and give its time."""
    from PIL import Image

    from phasesign._media.reading.stills import still

    strongest = signed.span_psnr.index(min(signed.span_psnr))
    seconds = signed.duration * (strongest + 0.5) / len(signed.span_psnr)
    try:
        for video, picture in (("source", "before"), ("video", "after")):
            Image.fromarray(still(paths[video], seconds)).save(paths[picture], compress_level=1)
    except Exception:
        traceback.print_exc()  # The signed video is good all the same.
        return None
    return seconds


def main() -> None:
    # A service manager signals every process at once. It is for the server to put the job back.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    incoming, outgoing = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not reach the pipe.
    order, _ = wire.receive(incoming)
    limit_resources(order["memory_bytes"])
    confine(Path(order["paths"]["source"]), Path.cwd())
    server = _Server(order, incoming, outgoing)
    try:
        _work(order, server)
    except PhasesignError as error:
        server.tell("failed", cause=error.cause, advice=error.advice)
    except MemoryError:
        server.tell("out of memory")
    except Exception:
        traceback.print_exc()
        server.tell("failed", cause="Signing failed unexpectedly.", advice="See the server's log.")
    os._exit(0)  # An orderly exit would wait for the listening thread's hold on the pipe.


if __name__ == "__main__":
    main()
