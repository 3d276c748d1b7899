import io
import re
import subprocess
import threading
from contextlib import contextmanager

from phasesign._admin.app import Settings, create_app
from phasesign._admin.desk import Desk
from phasesign._admin.folder import DataFolder
from tests.batch.support import PHASESIGN, running, wait_until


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
        self.browser, self.api = self.app.test_client(), self.app.test_client()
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
        wait_until(lambda: self.job(job_id)["state"] in ("done", "failed"))
        return self.job(job_id)

    def stored_files(self):
        return sorted(path.name for path in (self.desk.folder.path / "jobs").rglob("*"))


@contextmanager
def open_admin(data, key, *, working=True, max_upload_bytes=10**7, public_url=None):
    folder = DataFolder(data)
    try:
        desk = Desk(folder, key)
        if working:
            desk.start()
        try:
            yield Admin(desk, Settings(max_upload_bytes, public_url))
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
