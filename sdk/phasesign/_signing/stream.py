"""Sign a video while it arrives."""

import tempfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from phasesign._base.monitor import Cancellation, Monitor
from phasesign._base.results import Progress, Signed
from phasesign._keys import Signer
from phasesign._media.channels.channel import Channel
from phasesign._media.reading.pipe import Pipe
from phasesign._storage.files import StrPath, write_errors

from .order import Order, check_writable, resolve_channels
from .outlet import Outlet

_REAL_TIME_PRESET = "veryfast"


def sign_stream(
    source: BinaryIO,
    output: BinaryIO,
    *,
    key: Signer,
    message: str,
    survive: Iterable[str | Channel] | None = None,
    psnr: float | None = None,
    description: str | None = None,
    codec: str | None = None,
    crf: float | None = None,
    bitrate: int | str | None = None,
    gop: float | None = None,
    preset: str | None = None,
    record: StrPath | None = None,
    progress: Callable[[Progress], object] | None = None,
    cancel: Cancellation | None = None,
) -> Signed:
    """Read MPEG-TS, Matroska, NUT or fragmented MP4, and write signed MPEG-TS, each span once it verifies.

    The arguments are those of `sign`, but no channel is tried unless `survive` names one, and the default
    preset is veryfast. If it raises, the spans that were written remain a signed excerpt.
    """
    from phasesign._media.reading.stream import open_stream
    from phasesign._storage import ledger

    from .live_run import LiveRun

    order = Order(
        key=key,
        message=message,
        channels=resolve_channels(survive or ()),
        psnr=None if psnr is None else float(psnr),
        description=description,
        container="ts",
        codec=codec,
        crf=crf,
        bitrate=bitrate,
        gop=gop,
        preset=_REAL_TIME_PRESET if preset is None else preset,
        record=None if record is None else Path(record),
    )
    check_writable(output)
    if order.record:
        ledger.prepare(order.record)
    monitor = Monitor(progress, cancel)
    outlet = Outlet(output, monitor)
    with (
        Pipe(source, monitor.check) as pipe,
        open_stream(pipe) as stream,
        tempfile.TemporaryDirectory(prefix="phasesign-") as folder,
        write_errors(Path(folder, "span")),
    ):
        run = LiveRun(stream, order, outlet, Path(folder), monitor)
        entry = ledger.Entry(
            key_id=key.public_key.key_id, video_id=run.video_id.hex(), mode=order.mode, message=message
        )
        try:
            return run.run()
        finally:
            if order.record and outlet.is_used:
                hashes = {"input_sha256": stream.sha256, "output_sha256": outlet.sha256.hexdigest()}
                ledger.append(order.record, replace(entry, **hashes))
