import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
from filelock import FileLock

from phasesign._storage.catalog import LOCK, prepare_catalog
from phasesign._storage.download import bunny
from tests.support.media import FAST, ffmpeg

PHASESIGN = [sys.executable, "-c", "from phasesign._cli.main import main; raise SystemExit(main())"]
QUICK = ["--preset", "veryfast", "--survive", "none", "--psnr", "35"]
PATIENCE_SECONDS = 240


def tiny_video(made_once):
    """About the least that can be signed, for tests whose subject is not the mark."""
    options = ("-t", 1.2, "-vf", "scale=320:180", "-ac", 1, *FAST, "-crf", 18)
    return made_once("tiny-job.mp4", lambda path: ffmpeg("-i", bunny(), *options, path))


def held(catalog):
    """While this lock is held, no job that writes to the catalog can finish."""
    prepare_catalog(catalog)
    return FileLock(catalog / LOCK)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError("The condition never came true.")
        time.sleep(0.05)
    return value


@contextmanager
def running(*command, env=None, **options):
    """Start a program in its own process group, and see that it has ended afterwards."""
    process = subprocess.Popen(
        list(map(str, command)),
        env=os.environ | (env or {}),
        stdin=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
        **options,
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


def in_mid_job(processes, output):
    """The process that holds a job's lock while a video is being prepared under `output`, if any."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            locks = [
                file for file in process.open_files() if file.path.startswith(f"{output}/.phasesign-batch")
            ]
            if locks and any(output.glob(".phasesign-tmp-*")):
                return process
    return None


def tree(folder):
    """Every file but the batch's records, and any temporary folder."""
    paths = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file() or "-tmp-" in path.name]
    return sorted(str(path) for path in paths if path.parts[0] != ".phasesign-batch" or "-tmp-" in path.name)


def with_manifests(*names):
    return sorted([*names, *(f"{name}.phasesign.json" for name in names)])
