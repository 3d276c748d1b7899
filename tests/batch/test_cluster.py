"""A real Dask scheduler and workers, each its own process, over TLS on loopback."""

import json
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

import phasesign
from phasesign._storage import ledger
from phasesign._storage.files import file_sha256
from tests.batch.support import (
    PATIENCE_SECONDS,
    PHASESIGN,
    QUICK,
    held,
    in_mid_job,
    running,
    save_sealed,
    tiny_video,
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
    options += ["--catalog", tmp_path / "catalog", "--record", tmp_path / "record.jsonl"]
    command = [*PHASESIGN, "batch", source, "-o", output, *options, "--scheduler", scheduler.address, *tls]
    return lambda *more: start(*command, *more, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def worker_options_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs/batches.md").read_text()
    command = re.search(r"^dask worker (.*\\\n)*.*", manual, re.MULTILINE)[0]
    words = shlex.split(command.replace("\\\n", ""))
    return [
        word for name in ("--nthreads", "--memory-limit") for word in (name, words[words.index(name) + 1])
    ]


def test_the_manuals_worker_is_not_held_to_one_cores_share_of_the_memory():
    from distributed.worker_memory import parse_memory_limit

    _, threads, _, limit = worker_options_in_the_manual()
    assert parse_memory_limit(limit, int(threads), total_cores=64, logger=None) is None


def test_a_batch_outlasts_a_killed_worker_and_reports_a_lost_scheduler(
    start, start_batch, scheduler, tls, source, output, made_once, key, tmp_path
):
    names = ["a.mp4", "b.mp4", "c.mp4"]
    for name in names:
        shutil.copy(tiny_video(made_once), source / name)
    (tmp_path / "m.csv").write_text("file;message\n" + "".join(f"{name};Of {name}\n" for name in names))
    save_sealed(key, tmp_path / "sealed.key", "only the workers know")
    command = [sys.executable, "-m", "dask", "worker", scheduler.address, *QUIET, *tls, "--no-nanny"]
    command += [*worker_options_in_the_manual(), "--local-directory", tmp_path]
    secret = {"PHASESIGN_PASSPHRASE": "only the workers know"}
    workers = [start(*command, env=secret) for _ in range(2)]

    with held(tmp_path / "catalog"):
        batch = start_batch("--messages", tmp_path / "m.csv")
        wait_until(lambda: in_mid_job([psutil.Process(worker.pid) for worker in workers], output)).kill()
    report, _ = batch.communicate()

    assert batch.returncode == 0
    files = json.loads(report)["files"]
    assert [(file["source"], file["status"]) for file in files] == [(name, "signed") for name in names]
    assert tree(output) == with_manifests(*names)
    entries = sorted(ledger.read(tmp_path / "record.jsonl"), key=lambda entry: entry.file)
    for name, entry in zip(names, entries, strict=True):
        verified = phasesign.verify(output / name, keys=[key.public_key], catalog=tmp_path / "catalog")
        assert (verified.verdict, verified.message, verified.reference) == ("VERIFIED", f"Of {name}", True)
        assert (entry.file, entry.message, entry.video_id) == (name, verified.message, verified.video_id)
        (reference,) = (tmp_path / "catalog").rglob(f"{entry.video_id}.phasesign-ref")
        hashes = entry.input_sha256, entry.output_sha256, entry.reference_sha256
        assert hashes == tuple(map(file_sha256, (source / name, output / name, reference)))

    for worker in workers:
        worker.kill()
        worker.wait()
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
