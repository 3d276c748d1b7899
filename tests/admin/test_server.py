"""The real command, over real sockets on loopback."""

import io
import json
import socket
import urllib.request

import psutil
import pytest
from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart

import phasesign
from phasesign._cli.main import main
from tests.admin.support import serve_admin
from tests.batch.support import wait_until


def call(server, path, body=None, headers=None):
    headers = {"Authorization": f"Bearer {server.token}"} | (headers or {})
    request = urllib.request.Request(f"{server.url}api/v1/{path}", body, headers)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
        return answer.read()


def upload(server, data):
    boundary, body = encode_multipart(
        {"video": FileStorage(io.BytesIO(data), "a.mp4"), "message": "Desk", "survive": ""}
    )
    return json.loads(
        call(server, "jobs", body, {"Content-Type": f"multipart/form-data; boundary={boundary}"})
    )


def states(server):
    return [job["state"] for job in reversed(json.loads(call(server, "jobs"))["jobs"])]


def test_accepted_jobs_outlive_a_stop_and_a_kill(tmp_path, key, short_video):
    with serve_admin(tmp_path, key) as server:
        listening = [link for link in psutil.Process(server.pid).net_connections() if link.status == "LISTEN"]
        assert [link.laddr.ip for link in listening] == ["127.0.0.1"]
        assert server.token not in "".join(server.banner)
        job = upload(server, short_video.read_bytes())
        upload(server, b"not a video")
        wait_until(lambda: states(server) == ["running", "queued"])
        server.terminate()
        assert server.wait() == 0
    with serve_admin(tmp_path, key) as server:
        wait_until(lambda: states(server) == ["running", "queued"])
        server.kill()
    with serve_admin(tmp_path, key) as server:
        wait_until(lambda: states(server)[1] == "failed")
        assert states(server) == ["done", "failed"]
        video = io.BytesIO(call(server, f"jobs/{job['id']}/video"))
    assert phasesign.verify(video, keys=[key.public_key]).verdict == "VERIFIED"
    stored = {path.name for path in (tmp_path / "phasesign-admin/jobs" / job["id"]).iterdir()}
    assert stored == {"signed.mp4", "signed.mp4.phasesign.json", "before.png", "after.png"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "already in use"),
        (["--port", "70000"], "no such port"),
        (["--host", "127.0.0.2"], "--public-url"),
        (["--public-url", "sign.example"], "https://"),
        (["--public-url", "https://sign.example/admin"], "root of a site"),
        (["--max-upload", "0"], "above zero"),
    ],
)
def test_a_bad_start_says_why_and_leaves_nothing(tmp_path, key, capsys, options, words):
    key.save(tmp_path / "desk.key", None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        arguments = [
            "--key",
            tmp_path / "desk.key",
            "--data",
            tmp_path / "data",
            "--port",
            taken.getsockname()[1],
        ]
        assert main(["admin", *map(str, arguments), *options]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "data").exists()
