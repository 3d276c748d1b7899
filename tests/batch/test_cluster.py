"""A real Dask scheduler and workers, each its own process, over TLS on loopback."""

import json
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

import phasesign
from tests.batch.support import (
    PATIENCE_SECONDS,
    PHASESIGN,
    QUICK,
    in_mid_job,
    running,
    tree,
    wait_until,
    with_manifests,
)

LOOPBACK_ONLY = {"TEST_LOOPBACK_ONLY": "1", "PHASESIGN_PASSPHRASE": ""}
QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start():
    with ExitStack() as stack:
        yield lambda *command, env=None, **options: stack.enter_context(
            running(*command, env=LOOPBACK_ONLY | (env or {}), **options)
        )


@pytest.fixture
def tls(tmp_path):
    from distributed import Security

    security = Security.temporary()
    (tmp_path / "cert.pem").write_text(security.tls_ca_file)
    (tmp_path / "cert.key").write_text(security.tls_client_key)
    certificate = tmp_path / "cert.pem"
    return ["--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", tmp_path / "cert.key"]


@pytest.fixture
def scheduler(start, tls, tmp_path):
    card = tmp_path / "scheduler.json"
    process = start(
        sys.executable, "-m", "dask", "scheduler", *QUIET, *tls, "--port", 0, "--scheduler-file", card
    )
    wait_until(lambda: process.poll() is not None or (card.exists() and card.read_text().endswith("}")))
    process.address = json.loads(card.read_text())["address"]
    return process


@pytest.fixture
def start_batch(start, scheduler, tls, source, output, tmp_path):
    options = ["--key", tmp_path / "sealed.key", "--message", "Desk", *QUICK, "--json"]
    options += ["--catalog", tmp_path / "catalog"]
    command = [*PHASESIGN, "batch", source, "-o", output, *options, "--scheduler", scheduler.address, *tls]
    return lambda: start(*command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def test_every_video_comes_out_once_though_a_worker_is_killed(
    start, start_batch, scheduler, tls, source, output, short_video, key, tmp_path
):
    names = ["a.mp4", "b.mp4", "c.mp4"]
    for name in names:
        shutil.copy(short_video, source / name)
    key.save(tmp_path / "sealed.key", "only the workers know")
    command = [sys.executable, "-m", "dask", "worker", scheduler.address, *QUIET, *tls, "--no-nanny"]
    command += ["--nthreads", 1, "--local-directory", tmp_path]
    secret = {"PHASESIGN_PASSPHRASE": "only the workers know"}
    workers = [psutil.Process(start(*command, env=secret).pid) for _ in range(2)]

    batch = start_batch()
    wait_until(lambda: in_mid_job(workers, output)).kill()
    report, _ = batch.communicate()

    assert batch.returncode == 0
    files = json.loads(report)["files"]
    assert [(file["source"], file["status"]) for file in files] == [(name, "signed") for name in names]
    assert tree(output) == with_manifests(*names)
    for name in names:
        verified = phasesign.verify(output / name, keys=[key.public_key], catalog=tmp_path / "catalog")
        assert (verified.verdict, verified.message, verified.reference) == ("VERIFIED", "Desk", True)


def test_a_lost_scheduler_ends_the_batch_with_a_report(start_batch, scheduler, source):
    (source / "a.mp4").touch()
    batch = start_batch()
    assert batch.stderr.readline() == "Waiting for a worker to join the cluster.\n"
    scheduler.terminate()
    report, progress = batch.communicate()
    assert batch.returncode == 1
    assert "scheduler was lost" in json.loads(report)["files"][0]["reason"]
    assert "Traceback" not in progress


def test_a_client_without_certificates_stops_with_one_line(start, source, output):
    (source / "a.mp4").touch()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        options = [
            "--key",
            "k",
            "--message",
            "Desk",
            "--scheduler",
            f"tls://127.0.0.1:{listener.getsockname()[1]}",
        ]
        batch = start(*PHASESIGN, "batch", source, "-o", output, *options, stderr=subprocess.PIPE)
        _, errors = batch.communicate(timeout=PATIENCE_SECONDS)
    assert (batch.returncode, errors.count("\n")) == (2, 1)
    assert "--tls-cert" in errors
