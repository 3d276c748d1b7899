import io
import re
import subprocess
import sys
import threading
from contextlib import contextmanager

from phasesign._admin.app import Settings, create_app
from phasesign._admin.desk import Desk
from phasesign._admin.folder import DataFolder
from phasesign._storage.ledger import Entry
from tests.admin.contract import DescribedClient
from tests.batch.support import PHASESIGN, running, wait_until

CHILD = """
import json, os, pathlib, struct, sys, time
order = json.loads(sys.stdin.buffer.read(struct.unpack(">II", sys.stdin.buffer.read(8))[0]))
video = pathlib.Path(order["paths"]["video"])
def tell(kind, data=b"", **fields):
    text = json.dumps({"kind": kind, **fields}).encode()
    os.write(1, struct.pack(">II", len(text), len(data)) + text + data)
"""
DONE = "tell('done', duration=1, psnr_target=1, psnr_measured=1, span_psnr=[], survives=[])"


def use_child(monkeypatch, script):
    """Have jobs run this script in place of the real child. It starts at once, and may misbehave."""
    monkeypatch.setattr(
        "phasesign._admin.child.process.COMMAND", (sys.executable, "-S", "-c", CHILD + script)
    )


class HeldSigner:
    """A key that makes no signature until released, and so holds a job in the running state."""

    def __init__(self, key):
        self._key, self.public_key = key, key.public_key
        self.reached, self.released = threading.Event(), threading.Event()

    def sign(self, data):
        self.reached.set()
        self.released.wait()
        return self._key.sign(data)


class Admin:
    """The application in this process, with a browser-like client and an API client."""

    def __init__(self, desk, settings):
        self.desk, self.token = desk, desk.folder.token()
        self.app = create_app(desk, self.token, settings)
        self.browser, self.api = self.app.test_client(), DescribedClient(self.app, self.app.response_class)
        self.api.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {self.token}"

    def csrf_token(self, page="/login"):
        return re.search(r'name="csrf_token" value="([^"]+)"', self.browser.get(page).text)[1]

    def log_in(self, token=None):
        return self.browser.post(
            "/login", data={"token": token or self.token, "csrf_token": self.csrf_token()}
        )

    def upload(self, data=b"not a video", name="clip.mp4", **fields):
        return self.api.post(
            "/api/v1/jobs", data={"video": (io.BytesIO(data), name), "message": "Desk"} | fields
        )

    def job(self, job_id):
        return self.api.get(f"/api/v1/jobs/{job_id}").json

    def finished(self, job_id):
        wait_until(lambda: self.desk.store.get(job_id).state in ("done", "failed"))
        return self.job(job_id)

    def record_signing(self, video_id="a" * 12, **fields):
        """As if a job had signed it and been deleted."""
        own = {"key_id": self.desk.public_key.key_id, "mode": "bound", "message": "Desk", "file": "a.mp4"}
        self.desk.record.add(Entry(video_id=video_id, **own | fields))
        return video_id

    def stored_files(self):
        return sorted(path.name for path in (self.desk.folder.path / "jobs").rglob("*"))


@contextmanager
def open_admin(data, key, *, working=True, max_upload_bytes=10**7, **settings):
    settings = Settings(max_upload_bytes, **settings)
    folder = DataFolder(data)
    try:
        desk = Desk(folder, key, settings.limits)
        if working:
            desk.start()
        try:
            yield Admin(desk, settings)
        finally:
            if working:
                desk.stop()
    finally:
        folder.close()


@contextmanager
def serve_admin(folder, key, *options):
    """The real command, on a free port. Yields its process, with `url`, `token` and `banner` added."""
    if not (folder / "desk.key").exists():
        key.save(folder / "desk.key", None)
    command = [*PHASESIGN, "admin", "--key", "desk.key", "--port", "0", *options]
    with running(*command, cwd=folder, stdout=subprocess.PIPE) as process:
        process.banner = [process.stdout.readline() for _ in range(3)]
        process.url = process.banner[-1].split()[1]
        process.token = (folder / "phasesign-admin/token").read_text().strip()
        yield process
