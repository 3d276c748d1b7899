import json
import os
import shutil
import signal
import subprocess

import psutil
import pytest

import phasesign
from phasesign._batch import LocalWorkers, sign_folder
from phasesign._cli.main import main
from tests.batch.support import (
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


@pytest.fixture
def arguments(source, output, key_path, made_once, tmp_path):
    shutil.copy(tiny_video(made_once), source / "a.mp4")
    options = [
        "--key",
        key_path,
        "--message",
        "Desk",
        *QUICK,
        "--jobs",
        "1",
        "--catalog",
        tmp_path / "catalog",
    ]
    return list(map(str, ["batch", source, "-o", output, *options]))


@pytest.fixture
def hold(tmp_path):
    with held(tmp_path / "catalog") as lock:
        yield lock


def start(arguments):
    return running(*PHASESIGN, *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def busy_worker(batch, output):
    return wait_until(lambda: in_mid_job(psutil.Process(batch.pid).children(), output))


def test_neither_a_bad_file_nor_a_crash_stops_the_rest(hold, arguments, source, output, key, capsys):
    (source / "b\x1b.mp4").write_text("not a video")
    with start([*arguments, "--json"]) as batch:
        busy_worker(batch, output).kill()
        hold.release()
        report, progress = batch.communicate()
    assert batch.returncode == 1
    good, bad = json.loads(report)["files"]
    assert (good["status"], good["output"], good["key_id"]) == ("signed", "a.mp4", key.public_key.key_id)
    assert (bad["status"], bad["source"], bad["output"]) == ("failed", "b\x1b.mp4", None)
    assert "\x1b" not in progress and "Traceback" not in progress
    assert tree(output) == with_manifests("a.mp4")
    verified = phasesign.verify(output / "a.mp4", keys=[key.public_key])
    assert (verified.verdict, verified.message) == ("VERIFIED", "Desk")

    (source / "b\x1b.mp4").unlink()
    assert main(arguments) == 0
    assert capsys.readouterr().out == "unchanged  a.mp4\n0 signed, 1 unchanged, 0 ignored, 0 failed\n"


def test_a_file_that_keeps_crashing_its_worker_fails(hold, arguments, output):
    with start(arguments) as batch:
        for _ in range(2):
            worker = busy_worker(batch, output)
            worker.kill()
            wait_until(lambda worker=worker: not worker.is_running())
        report, _ = batch.communicate()
    assert (batch.returncode, tree(output)) == (1, [])
    assert "died twice" in report


def test_ctrl_c_leaves_nothing_behind(hold, arguments, output):
    with start(arguments) as batch:
        worker = busy_worker(batch, output)
        os.killpg(batch.pid, signal.SIGINT)
        assert batch.communicate() == ("", "Stopped.\n")
    assert (batch.returncode, worker.is_running(), tree(output)) == (130, False, [])


def test_workers_die_with_a_killed_batch_and_the_next_run_clears_up(
    hold, arguments, source, output, key, tmp_path
):
    with start(arguments) as batch:
        busy_worker(batch, output)
        batch.kill()
        batch.communicate()  # The pipes close only when the worker has gone too.
    assert tree(output) and all(name.startswith(".phasesign-tmp-") for name in tree(output))

    save_sealed(key, tmp_path / "sealed.key", "typed at a prompt")
    (result,) = sign_folder(
        source,
        output,
        key_path=tmp_path / "sealed.key",
        options={"message": "Desk", "preset": "veryfast", "survive": [], "psnr": 35},
        workers=LocalWorkers(passphrase="typed at a prompt"),
    )
    assert (result.status, tree(output)) == ("signed", with_manifests("a.mp4"))


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (["--jobs", "0"], "at least one"),
        (["--key", "missing.key"], "Cannot read the key"),
        (["--message", "x" * 500], "bytes"),
        (["--tls-cert", "a.pem"], "--scheduler"),
    ],
)
def test_a_bad_option_is_refused_before_any_work(arguments, output, capsys, extra, words):
    assert main(arguments + extra) == 2
    assert words in capsys.readouterr().err
    assert not output.exists()
