"""The verifier site that trusts this server's key, as a zip."""

import shutil
import threading
from pathlib import Path

from phasesign._storage.files import publish, remove_temporaries, staging_folder
from verifier_core import PublicKey


class SiteArchive:
    """Built at the first request after each start, so it follows the key and the installed version."""

    def __init__(self, path: Path, key: PublicKey, numpy_wheel: Path | None) -> None:
        self._path, self._key, self._numpy_wheel = path, key, numpy_wheel
        self._lock = threading.Lock()
        self._built = False

    def get(self) -> Path:
        from phasesign._site import build_site

        with self._lock:
            if not (self._built and self._path.exists()):
                remove_temporaries(self._path)
                with staging_folder(self._path) as staging:
                    build_site(staging / "site", [self._key], numpy_wheel=self._numpy_wheel)
                    archive = shutil.make_archive(str(staging / "archive"), "zip", staging / "site")
                    publish(Path(archive), self._path, force=True)
                self._built = True
        return self._path
